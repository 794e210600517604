# An example, not the city's own record. The figures are from
# https://cityofdurantiowa.com/water-and-sewer
curbstop: 1
utility: City of Durant, Iowa

classes:
  residential: Residential
  commercial: Commercial

services:
  water: Water
  sewer: Sewer
  storm: {name: Storm sewer, fund: Storm}
  garbage: {name: Garbage, fund: Sanitation}

resolutions:
  - name: July 2025 rates
    title: Water, sewer, storm sewer and garbage
    notes: >-
      An example, not the city's own record. The tote prices are worked out from its published
      minimum bills. These are assumptions: a business pays the same prices as a home; both pay
      for storm sewer, which bears no tax; the sales tax is one line; and use is not rounded.
    effective: 2025-07-01
    unit: gal
    terms:
      due_day: 20
      next_business_day: yes
      late_fee: 5.00
    facts:
      garbage: {label: garbage tote, choices: [none, small, large]}

    examples:
      - {class: residential, usage: 1000, facts: {garbage: none}, total: 74.43, source: Minimum bill}
      - {class: residential, usage: 1000, facts: {garbage: small}, total: 93.43, source: Minimum bill}
      - {class: residential, usage: 1000, facts: {garbage: large}, total: 94.93, source: Minimum bill}

    schedules:
      - class: residential
        charges:
          - &minimum {name: Water minimum, kind: fixed, price: 20.89, includes: 1000}
          - &water {name: Water use, kind: usage, beyond: Water minimum, price: 0.00358}
          - &excise {name: Water excise tax, kind: percent, tax: yes, of_services: water, price: 6%}
          - &sewer_minimum
            {name: Sewer minimum, service: sewer, kind: fixed, price: 50.79, includes: 1000}
          - &sewer
            {name: Sewer use, service: sewer, kind: usage, beyond: Sewer minimum, price: 0.009329}
          - &storm {name: Storm sewer, service: storm, kind: fixed, price: 1.50}
          - &garbage
            name: Garbage
            service: garbage
            kind: fixed
            rates:
              - {garbage: none, price: 0}
              - {garbage: small, price: 19.00}
              - {garbage: large, price: 20.50}

      - class: commercial
        charges:
          - *minimum
          - *water
          - *excise
          - *sewer_minimum
          - *sewer
          - *storm
          - *garbage
          - name: Sales tax
            service: sewer
            kind: percent
            tax: yes
            of_services: [sewer, garbage]
            price: 7%
