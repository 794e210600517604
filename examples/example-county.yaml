# A fictional rural district that prorates nothing, and bills any part of a thousand gallons.
curbstop: 1
utility: Example County Rural Water District

classes:
  member: Member

resolutions:
  - name: Resolution 2024-1
    title: Water rates
    effective: 2024-01-01
    unit: gal
    months: 2
    rounding: {to: 1000, direction: up}
    terms:
      due_days: 30
      next_business_day: no
      interest_percent: 1.5

    examples:
      # 40 + 5 × 6
      - {class: member, usage: 4100, total: 70.00}
      # Ten days: 40 + 1 × 6
      - {class: member, usage: 300, start: 2024-02-20, end: 2024-03-01, total: 46.00}

    schedules:
      - class: member
        charges:
          - {name: Base charge, kind: fixed, timing: in full, price: 40.00}
          - {name: Water use, kind: usage, unit: kgal, price: 6.00}
