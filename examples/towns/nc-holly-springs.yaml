# An example, not the town's own record. The figures are from
# https://www.hollyspringsnc.gov/184/Rates and, for storm, https://hollyspringsnc.us/738/FAQs
curbstop: 1
utility: Town of Holly Springs, North Carolina

classes:
  residential: Residential

services:
  water: Water
  sewer: Sewer
  garbage: {name: Garbage, fund: Sanitation}
  storm: Storm

resolutions:
  - name: Published rates
    title: Water, sewer, garbage and storm for a home
    notes: >-
      An example, not the town's own record. Irrigation meters have other prices, which are left
      out. These are assumptions: the effective date; that the storm fee was in force with these
      rates; that an outside account has only water and sewer, each price doubled before its line
      is rounded; and that use is not rounded.
    effective: 2021-07-01
    unit: gal
    terms:
      due_day: 25
      late_fee: 10.00
    facts:
      city_limits: {label: town limits, choices: [inside, outside], default: inside}

    # The page prices 1,000 gallons at 4.63 and 6.34. The total adds the fixed charges, 57.10.
    examples:
      - {class: residential, meter_size: 3/4, usage: 1000, total: 68.07}

    schedules:
      - class: residential
        charges:
          - name: Water access fee
            kind: fixed
            timing: in full
            rates: [{meter_size: 3/4, price: 13.96}]
          - name: Water use
            kind: usage
            unit: kgal
            blocks:
              - {up_to: 2000, price: 4.63}
              - {up_to: 5000, price: 6.03}
              - {up_to: 9000, price: 7.42}
              - {up_to: 14000, price: 8.81}
              - {price: 10.20}
          - {name: Sewer access fee, service: sewer, kind: fixed, timing: in full, price: 14.56}
          - {name: Sewer use, service: sewer, kind: usage, unit: kgal, price: 6.34}
          - name: Outside the limits
            kind: multiple
            of_services: [water, sewer]
            only_when: {city_limits: outside}
            price: 2
          - name: Garbage
            service: garbage
            kind: fixed
            only_when: &inside {city_limits: inside}
            price: 10.95
          - {name: Recycling, service: garbage, kind: fixed, only_when: *inside, price: 4.93}
          - {name: Yard waste, service: garbage, kind: fixed, only_when: *inside, price: 7.50}
          - {name: Storm, service: storm, kind: fixed, only_when: *inside, price: 5.20}
      - fees:
          - {name: Reconnection, kind: fee, events: [reconnection], price: 35.00}
