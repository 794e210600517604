# Figures from the Town of Windsor's 2015 "Water and Water Reclamation Financial Plans and Rate
# Update Study", by The Reed Group. Its exhibits are missing from the text that this was written
# from, so each charge marked `illustrative` holds made-up figures; its `source` says which.
# The study sets no one-time fees.
curbstop: 1
utility: Town of Windsor

classes:
  single-family: Single-family
  multi-family: Multi-family
  commercial: Commercial
  irrigation: Irrigation
  fire-line: Private fire line
  recycled-urban: Recycled, urban
  recycled-vineyard: Recycled, vineyard
  recycled-pasture: Recycled, pasture
  recycled-discretionary: Recycled, discretionary lands
  recycled-wholesale: Recycled, wholesale
  sewer-only-single-family: Sewer only, single-family
  sewer-only-mobile-home: Sewer only, mobile home
  sewer-only-commercial: Sewer only, commercial

zones:
  1: Zone 1
  2: Zone 2
  3: Zone 3
  4: Zone 4
  5: Zone 5
  mayacama: Mayacama

resolutions:
  - name: 2015 rate study
    title: Water, wastewater and recycled water rates
    notes: >-
      Rates are stated by the month, and the Town bills every two. Usage prices have no steps,
      since the Town adjusts them each July for the county agency's prices.
    effective: 2015-08-01
    unit: gal
    seasons:
      peak: June 1
      off-peak: November 1
    facts:
      # The county water agency's few direct customers are in the area `agency`.
      area: {label: area, choices: [town, airport, agency]}
      dwelling_units: {label: dwelling units, default: 1}
      fixture_units: {label: fixture units}
      sewer: {label: sewer service, choices: [yes, no]}
      strength: {label: strength, choices: [low, medium, high, school]}
      lift_station:
        label: lift station
        choices: [none, deer-creek, the-greens, vintage-greens]
        default: none
      shortage_stage: {label: shortage stage, choices: [0, 1, 2, 3, 4, 5], default: 0}
      winter_average: # Section IV, residential usage charges
        label: winter average
        from_records:
          {method: average, first_month: December, last_month: March, lowest: 3, renews: July}

    examples:
      - class: single-family
        usage: 7000
        meter_size: 5/8"
        facts: {area: town, zone: 1, sewer: yes, winter_average: 4500}
        total: 98.27
        source: Executive summary, typical bill

    # Section II. Each price is rounded to as many places as it is written with.
    increases:
      - dates: &each_july [2016-07-01, 2017-07-01, 2018-07-01, 2019-07-01]
        percent: 2
        charges: [Service charge, Zone service charge, Pumping]
      - dates: *each_july
        percent: 5
        charges: [Sewer service, Sewer use, Lift station]

    schedules:
      - class: single-family
        charges:
          - &service
            name: Service charge
            kind: fixed
            per: meter
            illustrative: yes
            source: Section III gives $10.80. Sizes above 3/4" are illustrative.
            rates:
              - {meter_size: 5/8", price: 10.80}
              - {meter_size: 3/4", price: 10.80}
              - {meter_size: 1", price: 17.00}
              - {meter_size: 1-1/2", price: 32.50}
              - {meter_size: 2", price: 51.10}
              - {meter_size: 3", price: 94.50}
              - {meter_size: 4", price: 156.50}
              - {meter_size: 6", price: 311.50}
              - {meter_size: 8", price: 497.50}
          - &agency
            name: County agency service charge
            kind: fixed
            only_when: {area: agency}
            price: 5.00
            illustrative: yes
            source: Section III names the charge. Its price is illustrative.
          - name: Water
            kind: usage
            source: Section III, residential tier rates and uniform rates
            rates:
              - area: town
                blocks:
                  - {up_to: 4000, price: 0.00316}
                  - {up_to: 7000, price: 0.00344}
                  - {up_to: 17000, price: 0.00485}
                  - {price: 0.00587}
              - {area: airport, price: 0.00587}
              - {area: agency, price: 0.00587}
          - &shortage
            name: Shortage surcharge
            kind: percent
            of: Water
            source: Section III, water shortage charges
            rates:
              - {shortage_stage: 0, price: 0}
              - {shortage_stage: 1, price: 0}
              - {shortage_stage: 2, price: 10}
              - {shortage_stage: 3, price: 20}
              - {shortage_stage: 4, price: 30}
              - {shortage_stage: 5, price: 40}
          - &penalty
            name: Excess use penalty
            kind: percent
            of: Water
            from_block: 4
            source: Section III. It is 25% or 50% of the fourth block with its surcharge.
            rates:
              - {shortage_stage: 4, price: 32.5} # 25% of 130%
              - {shortage_stage: 5, price: 70} # 50% of 140%
              - {price: 0}
          - &zone
            name: Zone service charge
            kind: fixed
            illustrative: yes
            source: Section III says how often each zone's water is pumped. Prices are illustrative.
            rates:
              - {zone: 1, price: 0.00}
              - {zone: 2, price: 5.00}
              - {zone: 3, price: 10.00}
              - {zone: 4, price: 15.00}
              - {zone: 5, price: 5.00}
              - {zone: mayacama, price: 10.00}
          - &pumping
            name: Pumping
            kind: usage
            illustrative: yes
            source: Section III says how often each zone's water is pumped. Prices are illustrative.
            rates:
              - {zone: 1, price: 0.00000}
              - {zone: 2, price: 0.00050}
              - {zone: 3, price: 0.00100}
              - {zone: 4, price: 0.00150}
              - {zone: 5, price: 0.00050}
              - {zone: mayacama, price: 0.00100}
          - name: Sewer service
            kind: fixed
            only_when: &sewer {sewer: yes}
            per: dwelling_units
            price: 9.25
            illustrative: yes
            source: Section IV. The price is fitted to the published typical bill.
          - &sewer_use
            name: Sewer use
            kind: usage
            only_when: *sewer
            blocks: [{up_to: winter_average, price: 0.01228}, {price: 0}]
            illustrative: yes
            source: Section IV bills the lesser of winter and actual use. The price is fitted.
          - &lift
            name: Lift station
            kind: fixed
            only_when: *sewer
            illustrative: yes
            source: Section IV names the subdivisions. Prices are illustrative.
            rates: &lift_prices
              - {lift_station: none, price: 0.00}
              - {lift_station: deer-creek, price: 8.00}
              - {lift_station: the-greens, price: 7.00}
              - {lift_station: vintage-greens, price: 6.00}

      - class: multi-family
        charges:
          - *service
          - *agency
          - name: Water
            kind: usage
            limits_per: dwelling_units
            source: Section III, residential tier rates and uniform rates
            rates:
              - area: town
                blocks:
                  - {up_to: 2000, price: 0.00316}
                  - {up_to: 3000, price: 0.00344}
                  - {up_to: 5500, price: 0.00485}
                  - {price: 0.00587}
              - {area: airport, price: 0.00587}
              - {area: agency, price: 0.00587}
          - *shortage
          - *penalty
          - *zone
          - *pumping
          - name: Sewer service
            kind: fixed
            only_when: *sewer
            per: dwelling_units
            price: 7.00
            illustrative: yes
            source: Section IV puts it below the single-family charge. The price is illustrative.
          - *sewer_use
          - *lift

      - class: commercial
        charges:
          - *service
          - *agency
          - name: Water
            kind: usage
            source: Section III, uniform commercial rates
            rates:
              - {area: town, price: 0.00371}
              - {area: airport, price: 0.00587}
              - {area: agency, price: 0.00587}
          - *shortage
          - *zone
          - *pumping
          - name: Sewer service
            kind: fixed
            only_when: *sewer
            per: meter
            illustrative: yes
            source: Section IV sets it by meter size. Prices are illustrative.
            rates:
              - {meter_size: 5/8", price: 9.25}
              - {meter_size: 3/4", price: 9.25}
              - {meter_size: 1", price: 15.40}
              - {meter_size: 1-1/2", price: 30.80}
              - {meter_size: 2", price: 49.30}
              - {meter_size: 3", price: 92.50}
              - {meter_size: 4", price: 154.20}
              - {meter_size: 6", price: 308.30}
              - {meter_size: 8", price: 493.30}
          - name: Sewer use
            kind: usage
            only_when: *sewer
            illustrative: yes
            source: Section IV sets it by strength, on actual use. Prices are illustrative.
            rates:
              - {strength: school, price: 0.00900}
              - {strength: low, price: 0.01000}
              - {strength: medium, price: 0.01300}
              - {strength: high, price: 0.02000}
          - *lift

      - class: irrigation
        charges:
          - *service
          - name: Water
            kind: usage
            source: Section III, seasonal irrigation rates
            rates:
              - {area: town, season: off-peak, price: 0.00316}
              - {area: town, season: peak, price: 0.00389}
              - {area: airport, season: off-peak, price: 0.00499}
              - {area: airport, season: peak, price: 0.00620}
          - *shortage
          - *zone
          - *pumping

      - class: fire-line
        charges:
          - name: Fire line charge
            kind: follows
            price: 50
            follows_class: commercial
            follows_charge: Service charge
            source: Section III, service charges

      - class: recycled-urban
        charges:
          - name: Service charge
            kind: follows
            price: 80
            follows_class: commercial
            follows_charge: Service charge
            source: Section V, recycled water pricing policy
          - name: Recycled water
            kind: follows
            price: 80
            follows_class: commercial
            follows_charge: Water
            follows_when: {area: town}
            source: Section V. Taking the Town commercial price is an assumption.

      - class: recycled-vineyard
        charges:
          - name: Service charge
            kind: follows
            price: 25
            follows_class: commercial
            follows_charge: Service charge
            source: Section V, recycled water pricing policy
          - name: Recycled water
            kind: follows
            price: 25
            follows_class: commercial
            follows_charge: Water
            follows_when: {area: town}
            source: Section V. Taking the Town commercial price is an assumption.

      - class: recycled-pasture
        charges:
          - name: Service charge
            kind: follows
            price: 12.5
            follows_class: commercial
            follows_charge: Service charge
            source: Section V, recycled water pricing policy
          - name: Recycled water
            kind: follows
            price: 12.5
            follows_class: commercial
            follows_charge: Water
            follows_when: {area: town}
            source: Section V. Taking the Town commercial price is an assumption.

      - class: recycled-discretionary
        charges: [{name: Recycled water, kind: usage, price: 0, source: Section V}]

      - class: recycled-wholesale
        charges:
          - name: Recycled water
            kind: usage
            unit: af
            price: 456.63
            source: Section V. It is half of what the Town pays for aqueduct water.

      - class: sewer-only-single-family
        charges:
          - {name: Sewer service, kind: fixed, price: 60.90, source: Section IV}
          - &any_lift
            name: Lift station
            kind: fixed
            illustrative: yes
            source: Section IV names the subdivisions. Prices are illustrative.
            rates: *lift_prices

      - class: sewer-only-mobile-home
        charges:
          - {name: Sewer service, kind: fixed, price: 46.90, source: Section IV}
          - *any_lift

      - class: sewer-only-commercial
        charges:
          - {name: Equivalent dwellings, kind: value, price: fixture_units / 20, source: Section IV}
          - name: Sewer service
            kind: fixed
            per: equivalent_dwellings
            price: 60.90
            source: Section IV
          - *any_lift
