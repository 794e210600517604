# Fictional rates, which give a usual bill four to six lines.
curbstop: 1
classes: {residential: Residential}
zones: {1: Low, 2: Middle, 3: High}
resolutions:
  - name: Resolution 1
    effective: 2000-01-01
    unit: ccf
    schedules:
      - class: residential
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            rates:
              - {meter_size: 5/8", price: 24.00}
              - {meter_size: 1", price: 41.50}
          - name: Water
            kind: usage
            blocks:
              - {up_to: 6, price: 3.10}
              - {up_to: 15, price: 4.25}
              - {price: 6.40}
          - name: Pumping
            kind: usage
            rates:
              - {zone: 1, price: 0.21}
              - {zone: 2, price: 0.42}
              - {zone: 3, price: 0.87}
          - {name: Utility tax, kind: percent, price: 5, tax: yes}
