# An example, not the county's own record. The figures are from
# https://henrico.us/utility/water-sewer-rates/water-and-sewer-rates-2019-2020/
curbstop: 1
utility: Henrico County, Virginia

classes:
  residential: Residential
  commercial: Commercial and industrial

services:
  water: Water
  sewer: Sewer

resolutions:
  - name: 2019-2020 rates
    title: Water and sewer, every two months
    notes: >-
      An example, not the county's own record. The charge for a home with no meter is left out.
      These are assumptions: the effective date; that the year's first bill is for January and
      February; that the water used picks both the water and the sewer price; and no penalty.
    effective: 2019-07-01
    unit: ccf
    months: 2
    terms:
      due_days: 30
    facts:
      winter_average:
        label: winter use
        from_records: {method: average, first_month: January, last_month: February, for_months: 2}

    # The county's page gives this bill. That the home's winter use is 20 ccf is an assumption.
    examples:
      - {class: residential, meter_size: 5/8, usage: 20, facts: {winter_average: 20}, total: 195.20}

    schedules:
      - class: residential
        charges:
          - &water_service
            name: Water service charge
            kind: fixed
            rates:
              - {meter_size: 5/8, price: 15.65}
              - {meter_size: 3/4, price: 15.65}
              - {meter_size: 1, price: 36.95}
              - {meter_size: 1-1/2, price: 68.00}
              - {meter_size: 2, price: 104.40}
              - {meter_size: 3, price: 172.15}
              - {meter_size: 4, price: 276.55}
              - {meter_size: 6, price: 534.55}
              - {meter_size: 8, price: 1069.85}
              - {meter_size: 10, price: 1069.85}
          - name: Water use
            kind: usage
            whole_volume_by: water used
            blocks: [{up_to: 6, price: 2.24}, {price: 3.59}]
          - &sewer_service
            name: Sewer service charge
            service: sewer
            kind: fixed
            rates:
              - {meter_size: 5/8, price: 31.55}
              - {meter_size: 3/4, price: 31.55}
              - {meter_size: 1, price: 52.20}
              - {meter_size: 1-1/2, price: 76.50}
              - {meter_size: 2, price: 110.45}
              - {meter_size: 3, price: 186.90}
              - {meter_size: 4, price: 295.50}
              - {meter_size: 6, price: 588.35}
              - {meter_size: 8, price: 1007.20}
              - {meter_size: 10, price: 1007.20}
          - name: Sewer use
            service: sewer
            kind: usage
            whole_volume_by: water used
            volume: {average: winter_average, lesser: yes, new_accounts: stated volume, new_volume: 10}
            blocks: [{up_to: 6, price: 2.33}, {price: 3.81}]

      - class: commercial
        charges:
          - *water_service
          - name: Water use
            kind: usage
            blocks: [{up_to: 10000, price: 3.59}, {up_to: 80000, price: 2.45}, {price: 1.76}]
          - *sewer_service
          - name: Sewer use
            service: sewer
            kind: usage
            blocks: [{up_to: 10000, price: 3.81}, {up_to: 80000, price: 2.72}, {price: 2.45}]
