# Figures from the West Sound Water Association's "Summary of Fees", revised October 2017.
curbstop: 1
utility: West Sound Water Association

classes:
  member: Member

resolutions:
  - name: October 2017 fee summary
    title: Monthly assessment and two-season usage rates
    notes: The summary dates these rates to the fall of 2017. October 1 is an assumption.
    effective: 2017-10-01
    applies_by: service date
    unit: gal
    terms:
      due_day_of_next_month: 5
      late_fee: 10.00
    seasons:
      peak: June 1
      off-peak: October 1

    # The summary's typical member pays "about $109" and "$119". The cents are from its rate table.
    examples:
      - {class: member, usage: 2500, start: 2018-05-01, total: 109.40, source: Typical user}
      - {class: member, usage: 2500, start: 2018-07-01, total: 118.84, source: Typical user}

    schedules:
      - class: member
        charges:
          - name: Monthly assessment
            kind: fixed
            price: 69.00
            source: Rate table, monthly allocation of fixed costs

          - name: Water
            kind: usage
            source: Rate table, prices per gallon as printed
            rates:
              - season: off-peak
                blocks:
                  - {up_to: 2000, price: 0.0141}
                  - {up_to: 4000, price: 0.0166}
                  - {up_to: 6000, price: 0.0191}
                  - {up_to: 8000, price: 0.0226}
                  - {up_to: 10000, price: 0.0236}
                  - {up_to: 13500, price: 0.0246}
                  - {price: 0.0246}
              - season: peak
                blocks:
                  - {up_to: 2000, price: 0.0176}
                  - {up_to: 4000, price: 0.0208}
                  - {up_to: 6000, price: 0.0239}
                  - {up_to: 8000, price: 0.0283}
                  - {up_to: 10000, price: 0.0295}
                  - {up_to: 13500, price: 0.0308}
                  - {price: 0.0309}

          - name: Over-use charge
            kind: threshold
            above: 13500
            source: Rate table, overusage charge
            rates:
              - {season: off-peak, price: 50.00}
              - {season: peak, price: 100.00}

          - name: Utility tax surcharge
            kind: percent
            price: 3.7
            tax: yes
            source: Rate table, PUT surcharge, on all of the charges above

      - fees:
          - name: Membership transfer
            kind: fee
            price: 100.00
            events: transfer
            source: Other fees and costs. The buyer pays, unless the seller takes it on.
          - {name: Special meter reading, kind: fee, price: 10.00, source: Other fees and costs}
          - {name: Labor or equipment, kind: fee, price: cost, source: Other fees and costs}
          - {name: New hookup, kind: fee, price: cost, source: Other fees and costs}
          - {name: First meter, kind: fee, price: cost, source: Other fees and costs}
