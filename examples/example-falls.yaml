# A fictional town with four services on one bill. Each provision is a common one.
curbstop: 1
utility: Town of Example Falls

classes:
  residential: Residential
  commercial: Commercial

# In the order that a payment reaches them.
services:
  garbage: {name: Garbage, fund: Sanitation}
  storm: {name: Storm, fund: Storm}
  sewer: Sewer
  water: Water

resolutions:
  - name: Ordinance 2024-1
    title: Water, sewer, garbage and storm rates
    effective: 2024-01-01
    unit: gal
    # Each read is cut down to whole thousands, and the rest is billed later.
    rounding: {to: 1000, direction: carry}
    terms:
      due_day: 15
      at_least_days: 10
      next_business_day: yes
      late_percent: 10
      late_threshold: 1.00
    facts:
      carts: {label: garbage carts, default: 1}
      tax_exempt: {label: tax exempt, choices: [yes, no], default: no}

    examples:
      # 28.50 + 2 × 5.25, then 22 + 4 × 4.10, then 18 and 4
      - {class: residential, meter_size: 5/8, usage: 4000, total: 99.40}
      # 28.50 + 8 × 5.25 + 10 × 6.75, then 22 + 5 × 4.10, then 18 and 4
      - {class: residential, meter_size: 5/8, usage: 20000, sewer_usage: 5000, total: 202.50}
      # The same with no deduct meter: sewer of 104.00 is capped at 75.00.
      - {class: residential, meter_size: 5/8, usage: 20000, total: 235.00}
      # On a well: 22 + 6 × 4.10, and 4
      - {class: residential, services: [sewer, storm], sewer_usage: 6000, total: 50.60}
      # 84.00 and 5.04 of tax, then 71.20, then 36 and 4
      - {class: commercial, meter_size: 5/8, usage: 12000, facts: {carts: 2}, total: 200.24}

    schedules:
      - class: residential
        charges:
          - &minimum
            name: Water minimum
            kind: fixed
            rates:
              - {meter_size: 5/8, price: 28.50, includes: 2000}
              - {meter_size: 1, price: 41.00, includes: 3000}
          - &water
            name: Water use
            kind: usage
            unit: kgal
            beyond: Water minimum
            blocks:
              - {up_to: 10000, price: 5.25}
              - {price: 6.75}
          - &sewer_base {name: Sewer base charge, service: sewer, kind: fixed, price: 22.00}
          - &sewer {name: Sewer use, service: sewer, kind: usage, unit: kgal, price: 4.10}
          - {name: Sewer cap, service: sewer, kind: cap, of_services: sewer, price: 75.00}
          - &garbage {name: Garbage, service: garbage, kind: fixed, per: carts, price: 18.00}
          - &storm {name: Storm, service: storm, kind: fixed, price: 4.00}

      - class: commercial
        charges:
          - *minimum
          - *water
          - name: Sales tax
            kind: percent
            tax: yes
            of_services: water
            only_when: {tax_exempt: no}
            price: 6%
          - *sewer_base
          - *sewer
          - *garbage
          - *storm
