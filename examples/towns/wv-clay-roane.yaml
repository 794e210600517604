# An example, not the district's own record. The figures are from
# https://clayroanepsdwv.com/rates-and-policies
curbstop: 1
utility: Clay-Roane Public Service District, West Virginia

classes:
  residential: Residential

resolutions:
  - name: Published rates
    title: Water, with a minimum bill and a leak rate
    notes: >-
      An example, not the district's own record. These are assumptions: the effective date; the due
      date; that use is not rounded; and that a leak is one line, with the use below it billed as usual.
    effective: 2024-01-01
    unit: gal
    terms:
      due_days: 20
      late_percent: 10
    facts:
      # Given only for a bill with an accepted leak.
      leak_average: {label: usual use}

    examples:
      - {class: residential, meter_size: 5/8, usage: 2000, total: 50.32, source: Rates and policies}
      - {class: residential, meter_size: 5/8, usage: 3000, total: 75.48, source: Rates and policies}

    schedules:
      - class: residential
        charges:
          - name: Water use
            kind: usage
            unit: kgal
            blocks: [{up_to: 10000, price: 25.16}, {price: 16.51}]
          - name: Minimum bill
            kind: minimum
            of_services: water
            rates: [{meter_size: 5/8, price: 50.32}]
          - {name: Leak, kind: leak, unit: kgal, above: 2, limits_per: leak_average, price: 3.13}
      - fees:
          - {name: Reconnection, kind: fee, events: [reconnection], price: 20.00}
          - {name: Returned check, kind: fee, events: [returned check], price: 25.00}
          - {name: New tap, kind: fee, price: 350.00}
