# An example, not the city's own record. The figures are from
# https://www.cityofirving.org/347/Understanding-Your-Bill
# and http://www.ci.irving.tx.us/363/Wastewater-Rates
curbstop: 1
utility: City of Irving, Texas

classes:
  residential: Residential

services:
  water: Water
  sewer: Sewer

resolutions:
  - name: November 2017 rates
    title: Water, and sewer on the winter average, for a home
    notes: >-
      An example, not the city's own record. Garbage, drainage, a regulatory fee and the charge for
      more dwellings on one meter are left out. These are assumptions: the effective date; one water
      price at any volume, though the city has higher blocks above 10,000 gallons; that use and the
      average each drop to whole thousands; that a new account's sewer is on the month's use; and
      no penalty.
    effective: 2017-11-01
    unit: gal
    rounding: {to: 1000, direction: down}
    terms:
      due_days: 25
    facts:
      winter_average:
        from_records: {method: average, first_month: January, last_month: March, renews: May}

    examples:
      - class: residential
        meter_size: 3/4
        usage: 7000
        facts: {winter_average: 5000}
        total: 47.08
        source: Understanding Your Bill

    schedules:
      - class: residential
        charges:
          - name: Water minimum
            kind: fixed
            rates: [{meter_size: 3/4, price: 11.38, includes: 3000}]
          - {name: Water use, kind: usage, unit: kgal, beyond: Water minimum, price: 4.60}
          - {name: Sewer minimum, service: sewer, kind: fixed, price: 6.62, includes: 2000}
          - name: Sewer use
            service: sewer
            kind: usage
            unit: kgal
            beyond: Sewer minimum
            volume: {average: winter_average, new_accounts: own use, rounded: yes}
            price: 3.56
          - name: New account sewer cap
            service: sewer
            kind: cap
            of_services: sewer
            only_when: {new_account: yes}
            price: 35.00
