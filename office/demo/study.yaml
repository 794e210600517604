# A fictional budget. The demo fills in the dates, and then all that comes from its bills.
curbstop_study: 1

study:
  name: Water rates for $year
  effective: $effective
  unit: kgal

plan:
  inflation: 3
  construction_inflation: 4
  interest: 1
  reserve_target: 25
  coverage_target: 1.20
  services:
    - {service: Water, operating_fund: 24000, replacement_fund: 30000}
  items:
    - {name: Operations, kind: operating cost, amount: 66000}
    - {name: Water from the county, kind: water purchases, amount: 9000}
    - {name: State loan, kind: debt service, amount: 9000}
    - {name: Fees and rents, kind: other income, amount: 2500}
    - {name: Set aside for replacement, kind: replacement transfer, amount: 17000}
    - {name: Recoat the tank, kind: replacement project, amount: 70000, year: $third}

supply:
  sources:
    - {name: Example Spring, acre_feet: 34, pumping: 110}
    - {name: County pipeline, acre_feet: 10, price: 900}

water:
  least_from_usage: 70
  plan_service: Water
  costs:
    - {account: Billing and meter reading, amount: 5500, customer: 100}
    - {account: State loan, amount: 9000, capacity: 60, commodity: 40}
    - {account: Set aside for replacement, amount: 17000, capacity: 30, commodity: 70}
    - {account: Operator and repairs, amount: 51000, capacity: 5, commodity: 95}
    - {account: Conservation, amount: 1200, commodity: 100, conservation: yes}
    - {account: Fees and rents, amount: -2500, commodity: 100}
  zones:
    - {zone: 1}
    - {zone: 2, fed_from: 1, pumping_cost: 5800}
    - {zone: 3, fed_from: 2, pumping_cost: 450}

shortage:
  stabilization_fund: 10000
  stages:
    - {stage: 1, use_falls: 10, conservation_cost: 500, surcharge: 0}
    - {stage: 2, use_falls: 25, conservation_cost: 1000, surcharge: 15}
    - {stage: 3, use_falls: 40, conservation_cost: 2000, from_stabilization: 10000}
