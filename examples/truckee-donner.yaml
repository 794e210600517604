# Figures from the Truckee Donner Public Utility District's Ordinance 2009-04. It sets no fees.
curbstop: 1
utility: Truckee Donner Public Utility District

classes:
  residential: Metered residential
  residential-unmetered: Unmetered residential
  small-residential: Small residential unit
  commercial: Commercial
  residential-nonconforming: Non-conforming residential
  commercial-nonconforming: Non-conforming commercial

# Section 3: a zone for each time that the water is pumped above the 6170 pressure zone.
zones:
  1: Pump zone 1
  2: Pump zone 2
  3: Pump zone 3
  4: Pump zone 4
  5: Pump zone 5
  6: Pump zone 6
  7: Pump zone 7

resolutions:
  - name: Ordinance 2009-04
    title: Monthly retail water rates
    effective: 2010-01-15
    applies_by: bill date # Sections 1 and 2
    unit: gal
    facts:
      assumed_usage: # Section 4
        label: assumed usage
        from_records: {method: percentile, percentile: 90, first_month: January, last_month: December}

    transitions: # Section 5
      - class: residential
        billed_as: residential-unmetered
        customers_before: 2010-01-01
        metered_by: 2010-01-01
        through: 2011-01-14
      - class: residential
        billed_as: residential-unmetered
        customers_before: 2010-01-01
        metered_by: 2010-12-31
        through: 2011-12-31

    schedules:
      - class: residential
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 1
            rates:
              - {meter_size: 5/8", price: 53.15}
              - {meter_size: 3/4", price: 53.15}
              - {meter_size: 1", price: 63.40}
          - name: Commodity charge
            kind: usage
            unit: kgal
            source: Section 1
            blocks: [{up_to: 8000, price: 0.55}, {price: 0.69}]
          - &pumping
            name: Pump zone charge
            kind: usage
            unit: kgal
            source: Sections 1 and 2, which have the same prices
            rates:
              - {zone: 1, price: 0.00}
              - {zone: 2, price: 0.25}
              - {zone: 3, price: 0.50}
              - {zone: 4, price: 0.75}
              - {zone: 5, price: 1.00}
              - {zone: 6, price: 1.25}
              - {zone: 7, price: 1.50}

      - class: commercial
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 1
            rates:
              - {meter_size: 5/8", price: 53.15}
              - {meter_size: 3/4", price: 53.15}
              - {meter_size: 1", price: 63.40}
              - {meter_size: 1-1/2", price: 89.13}
              - {meter_size: 2", price: 122.52}
              - {meter_size: 3", price: 205.09}
              - {meter_size: 4", price: 293.47}
              - {meter_size: 6", price: 440.20}
              - {meter_size: 8", price: 550.25}
          - {name: Commodity charge, kind: usage, unit: kgal, price: 1.45, source: Section 1}
          - *pumping

      - class: residential-unmetered
        charges:
          - name: Monthly charge
            kind: fixed
            source: Section 1
            rates:
              - {zone: 1, price: 58.96}
              - {zone: 2, price: 61.47}
              - {zone: 3, price: 63.98}
              - {zone: 4, price: 66.49}
              - {zone: 5, price: 69.00}
              - {zone: 6, price: 71.51}
              - {zone: 7, price: 74.02}

      - class: small-residential
        charges:
          - name: Monthly charge
            kind: fixed
            source: Section 1
            rates:
              - {zone: 1, price: 44.96}
              - {zone: 2, price: 47.47}
              - {zone: 3, price: 49.98}
              - {zone: 4, price: 52.49}
              - {zone: 5, price: 55.00}
              - {zone: 6, price: 57.51}
              - {zone: 7, price: 60.02}

      - class: residential-nonconforming
        volume: assumed_usage
        peers: residential
        charges:
          - {name: Base charge, kind: follows, price: 100, follows_class: residential, follows_charge: Base charge, source: Section 4}
          - {name: Commodity charge, kind: follows, price: 100, follows_class: residential, follows_charge: Commodity charge, source: Section 4}
          - {name: Pump zone charge, kind: follows, price: 100, follows_class: residential, follows_charge: Pump zone charge, source: Section 4}

      - class: commercial-nonconforming
        volume: assumed_usage
        peers: commercial
        charges:
          - {name: Base charge, kind: follows, price: 100, follows_class: commercial, follows_charge: Base charge, source: Section 4}
          - {name: Commodity charge, kind: follows, price: 100, follows_class: commercial, follows_charge: Commodity charge, source: Section 4}
          - {name: Pump zone charge, kind: follows, price: 100, follows_class: commercial, follows_charge: Pump zone charge, source: Section 4}

      # The second step.
      - class: residential
        effective: 2011-01-15
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 2
            rates:
              - {meter_size: 5/8", price: 53.95}
              - {meter_size: 3/4", price: 53.95}
              - {meter_size: 1", price: 64.35}
          - name: Commodity charge
            kind: usage
            unit: kgal
            source: Section 2
            blocks: [{up_to: 8000, price: 0.60}, {price: 0.75}]
          - *pumping

      - class: commercial
        effective: 2011-01-15
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 2
            rates:
              - {meter_size: 5/8", price: 53.95}
              - {meter_size: 3/4", price: 53.95}
              - {meter_size: 1", price: 64.35}
              - {meter_size: 1-1/2", price: 90.46}
              - {meter_size: 2", price: 124.35}
              - {meter_size: 3", price: 208.17}
              - {meter_size: 4", price: 297.86}
              - {meter_size: 6", price: 446.79}
              - {meter_size: 8", price: 558.49}
          - {name: Commodity charge, kind: usage, unit: kgal, price: 1.48, source: Section 2}
          - *pumping

      - class: residential-unmetered
        effective: 2011-01-15
        charges:
          - name: Monthly charge
            kind: fixed
            source: Section 2
            rates:
              - {zone: 1, price: 60.28}
              - {zone: 2, price: 62.79}
              - {zone: 3, price: 65.30}
              - {zone: 4, price: 67.81}
              - {zone: 5, price: 70.32}
              - {zone: 6, price: 72.83}
              - {zone: 7, price: 75.34}

      - class: small-residential
        effective: 2011-01-15
        charges:
          - name: Monthly charge
            kind: fixed
            source: Section 2
            rates:
              - {zone: 1, price: 46.28}
              - {zone: 2, price: 48.79}
              - {zone: 3, price: 51.30}
              - {zone: 4, price: 53.81}
              - {zone: 5, price: 56.32}
              - {zone: 6, price: 58.83}
              - {zone: 7, price: 61.34}
