# An example, not the district's own record. The figures are from
# https://bourboncorwd4.com/index.php/customer-service/about
curbstop: 1
utility: Bourbon County Rural Water District 4, Kansas

classes:
  general: General

resolutions:
  - name: Rate chart
    title: Water in declining blocks
    notes: >-
      An example, not the district's own record. Its chart prices each whole thousand gallons to
      15,000, and these blocks are the chart's steps. These are assumptions: the district's name;
      the effective date; monthly bills; that part of a thousand is dropped; and no tax or state fee.
    effective: 2024-01-01
    unit: gal
    rounding: {to: 1000, direction: down}
    terms:
      due_day: 16
      next_business_day: no
      late_percent: 5
      late_on: amount due

    # Each is a row of the chart, with the service fee added.
    examples:
      - {class: general, usage: 3000, total: 40.65, source: Rate chart}
      - {class: general, usage: 7000, total: 66.85, source: Rate chart}
      - {class: general, usage: 15000, total: 113.25, source: Rate chart}

    schedules:
      - class: general
        charges:
          - {name: Service fee, kind: fixed, price: 19.50}
          - name: Water use
            kind: usage
            unit: kgal
            blocks:
              - {up_to: 3000, price: 7.05}
              - {up_to: 7000, price: 6.55}
              - {up_to: 15000, price: 5.80}
              - {price: 5.35}
      - fees:
          - {name: Trip to collect or shut off, kind: fee, price: 50.00}
