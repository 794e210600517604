# Fictional rates. The demo fills in the name and date, then raises the prices in three later copies.
curbstop: 1
utility: Example Springs Water District

classes:
  residential: Residential
  commercial: Commercial
  industrial: Industrial

zones:
  1: Valley floor
  2: Orchard Bench
  3: Ridge Top

resolutions:
  - name: $name
    title: Water rates and charges
    effective: $effective
    unit: ccf
    facts:
      fire_flow_units: {label: fire-flow units}

    schedules:
      - class: residential
        charges:
          - &base
            name: Base charge
            kind: fixed
            per: meter
            source: Section 1
            rates:
              - {meter_size: 5/8", price: 24.00}
              - {meter_size: 1", price: 41.50}
              - {meter_size: 2", price: 118.00}
              - {meter_size: 4", price: 362.00}
          - name: Water
            kind: usage
            source: Section 2
            blocks:
              - {up_to: 6, price: 3.10}
              - {up_to: 15, price: 4.25}
              - {price: 6.40}
          - &pumping
            name: Pumping
            kind: usage
            source: Section 3
            rates:
              - {zone: 1, price: 0.00}
              - {zone: 2, price: 0.42}
              - {zone: 3, price: 0.87}
          - &tax {name: Utility tax, kind: percent, price: 5, tax: yes, source: Section 5}

      - class: commercial
        charges:
          - *base
          - {name: Water, kind: usage, price: 4.05, source: Section 2}
          - *pumping
          - *tax

      - class: industrial
        charges:
          - *base
          - {name: Water, kind: usage, price: 3.45, source: Section 2}
          - *pumping
          - {name: Fire-flow units, kind: fixed, per: fire_flow_units, price: 19.75, source: Section 4}
          - *tax

      - fees:
          - {name: Account setup, kind: fee, price: 20.00, events: [new connection, transfer], source: Section 6}
          - {name: Returned check, kind: fee, price: 25.00, events: returned check, source: Section 6}
          - {name: Final notice, kind: fee, price: 10.00, events: final notice, source: Section 6}
          - {name: Repair work, kind: fee, price: cost + 10% * cost, source: Section 6}
          - {name: Hydrant meter rental, kind: daily fee, price: 3.00, source: Section 7}
          - {name: Hydrant meter deposit, kind: deposit, price: 500.00, source: Section 7}
