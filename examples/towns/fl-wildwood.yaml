# An example, not the city's own record. The figures are from
# https://www.wildwood-fl.gov/utilities/page/how-utility-bill-computed
curbstop: 1
utility: City of Wildwood, Florida

classes:
  residential: Residential

services:
  water: Water
  sewer: Sewer
  garbage: {name: Garbage, fund: Sanitation}

resolutions:
  - name: Published rates
    title: Water, sewer and garbage for a home
    notes: >-
      An example, not the city's own record. Its page has no date and prices just one bill, so
      these are assumptions: the effective date; one water price at any volume; no cap on sewer;
      no rounding of the use or of its 90%; and no garbage charge without a cart.
    effective: 2020-10-01
    unit: gal
    terms:
      due_day: 5
      grace_day: 15
      late_percent: 10
    facts:
      tax_exempt: {label: tax exempt, choices: [yes, no], default: no}
      garbage: {label: garbage service, choices: [cart, none], default: cart}

    # The page says that the tax is on $15.42, but its $0.84 is 5% of the two water lines, $16.84.
    examples:
      - {class: residential, meter_size: 5/8, usage: 3000, total: 76.35, source: The city's page}

    schedules:
      - class: residential
        charges:
          - {name: Water base charge, kind: fixed, rates: [{meter_size: 5/8, price: 11.08}]}
          - {name: Water use, kind: usage, unit: kgal, price: 1.92}
          - name: Utility tax
            kind: percent
            tax: yes
            of_services: water
            only_when: {tax_exempt: no}
            price: 5%
          - {name: Sewer base charge, service: sewer, kind: fixed, price: 22.49}
          - name: Sewer use
            service: sewer
            kind: usage
            unit: kgal
            volume: {percent: 90}
            price: 6.00
          - {name: Garbage, service: garbage, kind: fixed, only_when: {garbage: cart}, price: 19.98}
