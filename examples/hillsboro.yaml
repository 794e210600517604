# Figures from the City of Hillsboro Utilities Commission's Resolution 235-W, in the draft put to
# the commission on October 7, 2019, and from the staff report that went with it.
curbstop: 1
utility: Hillsboro Utilities Commission

classes:
  single-family: Single-family residential
  multi-family: Multi-family residential
  commercial: Commercial
  industrial: Industrial
  large-industrial: Large industrial
  irrigation: Irrigation
  public: Public entities
  nonprofit: Nonprofit
  fire: Fire protection
  bulk: Bulk water
  wholesale-cornelius: Wholesale, Cornelius
  wholesale-gaston: Wholesale, Gaston
  wholesale-la-coop: Wholesale, LA Water Co-op

resolutions:
  - name: Resolution 229-W
    title: The 2019 rates, in part
    notes: The staff report on 235-W gives only this one schedule in full.
    effective: 2019-02-01
    repealed: 2020-01-01 # Section 11 of 235-W
    unit: ccf
    gallons_per_ccf: 748
    facts:
      city_limits: &limits {label: city limits, choices: [inside, outside]}
    schedules:
      - class: multi-family
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Staff report on 235-W, multi-family base and volume charge
            rates: [{meter_size: 5/8", city_limits: inside, price: 26.32}]
          - name: Water
            kind: usage
            source: Staff report on 235-W, multi-family base and volume charge
            rates: [{city_limits: inside, price: 2.73}]

  - name: Resolution 235-W
    title: Water rates, monetary penalties and fees
    effective: 2020-01-01
    applies_by: service date # Section 10
    unit: ccf
    gallons_per_ccf: 748
    facts:
      city_limits: *limits # Sections 1.3 and 1.4
      dwelling_units: {label: dwelling units, default: 1} # Section 2.1
      winter_average: # Sections 1.5 and 1.6
        label: winter volume
        from_records: {method: average, first_month: November, last_month: April}
      office_hours: {label: in office hours, choices: [yes, no]} # Section 7.3

    examples:
      - {class: single-family, usage: 8, meter_size: 5/8", total: 36.02, facts: {city_limits: inside}, source: Staff report}
      - {class: single-family, usage: 16, meter_size: 5/8", total: 55.46, facts: {city_limits: inside, dwelling_units: 2}, source: Staff report}
      - {class: single-family, usage: 24, meter_size: 1", total: 85.95, facts: {city_limits: inside, dwelling_units: 3}, source: Staff report}
      - {class: multi-family, usage: 200, meter_size: 1-1/2", total: 683.49, facts: {city_limits: inside, winter_average: 200}, source: Staff report}
      - {class: multi-family, usage: 250, meter_size: 1-1/2", total: 855.49, facts: {city_limits: inside, winter_average: 200}, source: Staff report}
      - {class: commercial, usage: 100, meter_size: 1-1/2", total: 435.82, facts: {city_limits: inside, winter_average: 100}, source: Staff report}
      - {class: industrial, usage: 1500, meter_size: 4" + 4", total: 6273.20, facts: {city_limits: inside}, source: Staff report}
      - {class: irrigation, usage: 60, meter_size: 1", total: 428.92, facts: {city_limits: inside}, source: Staff report}
      - {class: public, usage: 160, meter_size: 2", total: 741.61, facts: {city_limits: inside, winter_average: 160}, source: Staff report}
      - {class: nonprofit, usage: 25, meter_size: 5/8", total: 100.45, facts: {city_limits: inside, winter_average: 25}, source: Staff report}
      - {class: fire, usage: 0, meter_size: 1", total: 6.03, facts: {city_limits: inside}, source: Staff report}

    schedules:
      - class: single-family
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 2.1
            rates:
              - {meter_size: 5/8", city_limits: inside, price: 16.58}
              - {meter_size: 3/4", city_limits: inside, price: 16.58}
              - {meter_size: 1", city_limits: inside, price: 27.63}
              - {meter_size: 1-1/2", city_limits: inside, price: 55.21}
              - {meter_size: 2", city_limits: inside, price: 88.37}
              - {meter_size: 5/8", city_limits: outside, price: 24.87}
              - {meter_size: 3/4", city_limits: outside, price: 24.87}
              - {meter_size: 1", city_limits: outside, price: 41.45}
              - {meter_size: 1-1/2", city_limits: outside, price: 82.81}
              - {meter_size: 2", city_limits: outside, price: 132.56}
          - name: Water
            kind: usage
            source: Section 2.1
            limits_per: dwelling_units
            rates:
              - city_limits: inside
                blocks: [{up_to: 8, price: 2.43}, {up_to: 18, price: 3.79}, {price: 5.14}]
              - city_limits: outside
                blocks: [{up_to: 8, price: 3.65}, {up_to: 18, price: 5.70}, {price: 7.72}]

      - class: multi-family
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 2.2
            rates:
              - {meter_size: 5/8", city_limits: inside, price: 29.25}
              - {meter_size: 1", city_limits: inside, price: 48.75}
              - {meter_size: 1-1/2", city_limits: inside, price: 97.49}
              - {meter_size: 2", city_limits: inside, price: 155.99}
              - {meter_size: 3", city_limits: inside, price: 312.00}
              - {meter_size: 4", city_limits: inside, price: 487.48}
              - {meter_size: 6", city_limits: inside, price: 974.97}
              - {meter_size: 8", city_limits: inside, price: 2729.91}
              - {meter_size: 10", city_limits: inside, price: 4094.86}
              - {meter_size: 5/8", city_limits: outside, price: 43.87}
              - {meter_size: 1", city_limits: outside, price: 73.12}
              - {meter_size: 1-1/2", city_limits: outside, price: 146.24}
              - {meter_size: 2", city_limits: outside, price: 233.98}
              - {meter_size: 3", city_limits: outside, price: 467.99}
              - {meter_size: 4", city_limits: outside, price: 731.24}
              - {meter_size: 6", city_limits: outside, price: 1462.45}
              - {meter_size: 8", city_limits: outside, price: 4094.86}
              - {meter_size: 10", city_limits: outside, price: 6142.30}
          - name: Water
            kind: usage
            source: Section 2.2
            rates:
              - city_limits: inside
                blocks: [{up_to: winter_average, price: 2.93}, {price: 3.44}]
              - city_limits: outside
                blocks: [{up_to: winter_average, price: 4.39}, {price: 5.17}]

      - class: commercial
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 2.3
            rates:
              - {meter_size: 5/8", city_limits: inside, price: 35.95}
              - {meter_size: 1", city_limits: inside, price: 59.92}
              - {meter_size: 1-1/2", city_limits: inside, price: 119.82}
              - {meter_size: 2", city_limits: inside, price: 191.72}
              - {meter_size: 3", city_limits: inside, price: 383.45}
              - {meter_size: 4", city_limits: inside, price: 599.13}
              - {meter_size: 6", city_limits: inside, price: 1198.25}
              - {meter_size: 8", city_limits: inside, price: 3355.12}
              - {meter_size: 10", city_limits: inside, price: 5032.68}
              - {meter_size: 5/8", city_limits: outside, price: 53.92}
              - {meter_size: 1", city_limits: outside, price: 89.86}
              - {meter_size: 1-1/2", city_limits: outside, price: 179.70}
              - {meter_size: 2", city_limits: outside, price: 287.53}
              - {meter_size: 3", city_limits: outside, price: 575.07}
              - {meter_size: 4", city_limits: outside, price: 898.54}
              - {meter_size: 6", city_limits: outside, price: 1797.07}
              - {meter_size: 8", city_limits: outside, price: 5031.79}
              - {meter_size: 10", city_limits: outside, price: 7547.69}
          - name: Water
            kind: usage
            source: Section 2.3
            rates:
              - city_limits: inside
                blocks: [{up_to: winter_average, price: 3.16}, {price: 4.45}]
              - city_limits: outside
                blocks: [{up_to: winter_average, price: 4.74}, {price: 6.68}]

      - class: industrial
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 2.4
            rates:
              - {meter_size: 5/8", city_limits: inside, price: 55.00}
              - {meter_size: 1", city_limits: inside, price: 91.66}
              - {meter_size: 1-1/2", city_limits: inside, price: 183.31}
              - {meter_size: 2", city_limits: inside, price: 293.31}
              - {meter_size: 3", city_limits: inside, price: 586.62}
              - {meter_size: 4", city_limits: inside, price: 916.60}
              - {meter_size: 6", city_limits: inside, price: 1833.18}
              - {meter_size: 8", city_limits: inside, price: 5132.92}
              - {meter_size: 10", city_limits: inside, price: 7699.38}
              - {meter_size: 5/8", city_limits: outside, price: 82.51}
              - {meter_size: 1", city_limits: outside, price: 137.51}
              - {meter_size: 1-1/2", city_limits: outside, price: 275.00}
              - {meter_size: 2", city_limits: outside, price: 440.00}
              - {meter_size: 3", city_limits: outside, price: 880.01}
              - {meter_size: 4", city_limits: outside, price: 1375.02}
              - {meter_size: 6", city_limits: outside, price: 2750.02}
              - {meter_size: 8", city_limits: outside, price: 7700.05}
              - {meter_size: 10", city_limits: outside, price: 11550.07}
          - name: Water
            kind: usage
            source: Section 2.4
            rates:
              - {city_limits: inside, price: 2.96}
              - {city_limits: outside, price: 4.45}

      # For sites that average 4 mgd or more. The resolution sets no such rate outside the city.
      - class: large-industrial
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 2.4
            rates:
              - {meter_size: 6", city_limits: inside, price: 6966.00}
              - {meter_size: 8", city_limits: inside, price: 19505.00}
              - {meter_size: 10", city_limits: inside, price: 29257.00}
          - name: Water
            kind: usage
            source: Section 2.4
            rates: [{city_limits: inside, price: 2.65}]

      - class: irrigation
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 2.5
            rates:
              - {meter_size: 5/8", city_limits: inside, price: 43.87}
              - {meter_size: 1", city_limits: inside, price: 73.12}
              - {meter_size: 1-1/2", city_limits: inside, price: 146.24}
              - {meter_size: 2", city_limits: inside, price: 233.99}
              - {meter_size: 3", city_limits: inside, price: 467.96}
              - {meter_size: 4", city_limits: inside, price: 731.20}
              - {meter_size: 6", city_limits: inside, price: 1462.40}
              - {meter_size: 8", city_limits: inside, price: 4094.72}
              - {meter_size: 10", city_limits: inside, price: 6142.08}
              - {meter_size: 5/8", city_limits: outside, price: 65.81}
              - {meter_size: 1", city_limits: outside, price: 109.68}
              - {meter_size: 1-1/2", city_limits: outside, price: 219.36}
              - {meter_size: 2", city_limits: outside, price: 350.98}
              - {meter_size: 3", city_limits: outside, price: 701.95}
              - {meter_size: 4", city_limits: outside, price: 1096.80}
              - {meter_size: 6", city_limits: outside, price: 2193.60}
              - {meter_size: 8", city_limits: outside, price: 6142.08}
              - {meter_size: 10", city_limits: outside, price: 9213.12}
          - name: Water
            kind: usage
            source: Section 2.5
            rates:
              - {city_limits: inside, price: 5.93}
              - {city_limits: outside, price: 8.89}

      - class: public
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 2.6
            rates:
              - {meter_size: 5/8", city_limits: inside, price: 34.96}
              - {meter_size: 1", city_limits: inside, price: 58.25}
              - {meter_size: 1-1/2", city_limits: inside, price: 116.50}
              - {meter_size: 2", city_limits: inside, price: 186.41}
              - {meter_size: 3", city_limits: inside, price: 372.81}
              - {meter_size: 4", city_limits: inside, price: 582.52}
              - {meter_size: 6", city_limits: inside, price: 1165.05}
              - {meter_size: 8", city_limits: inside, price: 3262.13}
              - {meter_size: 10", city_limits: inside, price: 4893.20}
              - {meter_size: 5/8", city_limits: outside, price: 52.43}
              - {meter_size: 1", city_limits: outside, price: 87.38}
              - {meter_size: 1-1/2", city_limits: outside, price: 174.75}
              - {meter_size: 2", city_limits: outside, price: 279.61}
              - {meter_size: 3", city_limits: outside, price: 559.23}
              - {meter_size: 4", city_limits: outside, price: 873.79}
              - {meter_size: 6", city_limits: outside, price: 1747.57}
              - {meter_size: 8", city_limits: outside, price: 4893.20}
              - {meter_size: 10", city_limits: outside, price: 7339.80}
          - name: Water
            kind: usage
            source: Section 2.6
            rates:
              - city_limits: inside
                blocks: [{up_to: winter_average, price: 3.47}, {price: 4.87}]
              - city_limits: outside
                blocks: [{up_to: winter_average, price: 5.20}, {price: 7.31}]

      - class: nonprofit
        charges:
          - name: Base charge
            kind: fixed
            per: meter
            source: Section 2.7
            rates:
              - {meter_size: 5/8", city_limits: inside, price: 31.45}
              - {meter_size: 1", city_limits: inside, price: 52.41}
              - {meter_size: 1-1/4", city_limits: inside, price: 102.84}
              - {meter_size: 1-1/2", city_limits: inside, price: 104.83}
              - {meter_size: 2", city_limits: inside, price: 167.73}
              - {meter_size: 3", city_limits: inside, price: 335.44}
              - {meter_size: 4", city_limits: inside, price: 524.13}
              - {meter_size: 6", city_limits: inside, price: 1048.28}
              - {meter_size: 8", city_limits: inside, price: 2935.18}
              - {meter_size: 10", city_limits: inside, price: 4402.76}
              - {meter_size: 5/8", city_limits: outside, price: 47.17}
              - {meter_size: 1", city_limits: outside, price: 78.62}
              - {meter_size: 1-1/4", city_limits: outside, price: 154.25}
              - {meter_size: 1-1/2", city_limits: outside, price: 157.24}
              - {meter_size: 2", city_limits: outside, price: 251.59}
              - {meter_size: 3", city_limits: outside, price: 503.17}
              - {meter_size: 4", city_limits: outside, price: 786.21}
              - {meter_size: 6", city_limits: outside, price: 1572.42}
              - {meter_size: 8", city_limits: outside, price: 4402.76}
              - {meter_size: 10", city_limits: outside, price: 6604.14}
          - name: Water
            kind: usage
            source: Section 2.7
            rates:
              - city_limits: inside
                blocks: [{up_to: winter_average, price: 2.76}, {price: 3.89}]
              - city_limits: outside
                blocks: [{up_to: winter_average, price: 4.14}, {price: 5.83}]

      - class: wholesale-cornelius
        charges: [{name: Wholesale water, kind: usage, price: 1.66, source: Section 3}]
      - class: wholesale-gaston
        charges: [{name: Wholesale water, kind: usage, price: 1.60, source: Section 3}]
      - class: wholesale-la-coop
        charges: [{name: Wholesale water, kind: usage, price: 1.60, source: Section 3}]

      - class: fire
        charges:
          - name: Fire protection
            kind: fixed
            per: meter
            source: Section 4
            rates:
              - {meter_size: 1", price: 6.03}
              - {meter_size: 2", price: 12.06}
              - {meter_size: 3", price: 18.10}
              - {meter_size: 4", price: 24.13}
              - {meter_size: 6", price: 36.19}
              - {meter_size: 8", price: 48.26}
              - {meter_size: 10", price: 60.32}
              - {meter_size: 12", price: 72.39}

      - class: bulk
        charges: [{name: Bulk water, kind: usage, unit: kgal, price: 4.22, source: Section 5.5}]

      - fees:
          - {name: Bulk water permit, kind: daily fee, price: 1.00, source: Section 5.1}
          - {name: Hydrant meter rental, kind: daily fee, price: 3.00, source: Section 5.2}
          - {name: Hydrant meter deposit, kind: deposit, price: 675.00, source: Section 5.3}
          - {name: Site-specific hydrant permit, kind: fee, price: 130.00, source: Section 5.4}
          - {name: Filling station, kind: fee, price: 15.00, source: Section 5.6}
          - {name: Vehicle inspection at our office, kind: fee, price: 0.00, source: Section 5.7}
          - {name: Vehicle inspection on site, kind: fee, price: 30.00, source: Section 5.8}
          - {name: Standpipe permit, kind: fee, price: cost + 10% * cost, source: Section 5.9}
          - {name: Hydrant wrench, kind: fee, price: cost + 10% * cost, source: Section 5.10}
          - {name: Backflow device rental, kind: daily fee, price: 2.00, source: Section 5.11}
          - {name: Backflow device deposit, kind: deposit, price: 350.00, source: Section 5.12}

          - {name: Meter tampering, kind: fee, price: 100.00, source: Section 6.1}
          - {name: Meter removal over a forced lock, kind: fee, price: 150.00, source: Section 6.2}
          - {name: Bypassing or moving a meter, kind: fee, price: 500.00, source: Section 6.3}
          - {name: Service line removal, kind: fee, price: 500.00, source: Section 6.4}
          - {name: Service line reinstallation, kind: fee, price: cost, source: Section 6.5}
          - {name: Lost or damaged meter or service, kind: fee, price: cost, source: Section 6.6}
          - {name: Hydrant meter tampering, kind: fee, price: 500.00, source: Section 6.7}
          - {name: Improper hydrant use, kind: fee, price: 500.00, source: Section 6.8}
          - {name: Hydrant use outside a permit, kind: fee, price: 500.00, source: Section 6.9}
          - {name: Unregistered water vehicle, kind: fee, price: 500.00, source: Section 6.10}
          - {name: Damage from hydrant use, kind: fee, price: cost, source: Section 6.11}
          - {name: Loss from an unattended hydrant meter, kind: fee, price: cost, source: Section 6.12}
          - {name: Residential water theft, kind: daily fee, price: 5.00, source: Section 6.13a}
          - name: Commercial or industrial water theft
            kind: daily fee
            price: 1% * annual_bill
            source: Section 6.13b

          - {name: Returned check, kind: fee, price: 25.00, events: returned check, source: Section 7.1}
          - {name: Final notice, kind: fee, price: 5.00, events: final notice, source: Section 7.2}
          - name: Voluntary interruption
            kind: fee
            source: Section 7.3
            rates:
              - {office_hours: yes, first_in_year: yes, price: 0.00}
              - {office_hours: yes, first_in_year: no, price: 25.00}
              - {office_hours: no, price: 100.00}
          - {name: Leak or emergency call, kind: fee, price: 0.00, source: Section 7.4}
          - name: Shut-off
            kind: fee
            events: scheduled shut-off
            source: Section 7.5
            rates: [{city_limits: inside, price: 50.00}, {city_limits: outside, price: 75.00}]
          - {name: Turn-on after hours, kind: fee, price: 100.00, source: Section 7.6}
          - name: Connection service
            kind: fee
            events: [new connection, transfer]
            source: Section 7.7
            rates: [{city_limits: inside, price: 15.00}, {city_limits: outside, price: 35.00}]
          - {name: Third-party collection, kind: fee, price: cost, source: Section 7.8}

          # The cost is the estimate for building the water improvements.
          - name: Plan review and permit
            kind: fee
            source: Sections 8.1 to 8.4
            brackets:
              - {below: 10000, price: 750.00}
              - {below: 50000, price: "max(5% * cost, 750)"}
              - {below: 250000, price: "max(4% * cost, 2550)"}
              - {price: "max(3.5% * cost, 10000)"}
          - name: Hydrant, fire line or right-of-way permit
            kind: fee
            price: 250.00
            source: Section 8.5, which also asks for a one-year warranty bond
          - name: Application for service outside the city
            kind: fee
            source: Sections 8.6 and 8.7
            rates:
              - {meter_size: 5/8", price: 250.00}
              - {meter_size: 3/4", price: 250.00}
              - {meter_size: 1", price: 250.00}
              - {price: 500.00}

          - {name: Hydrant flow test, kind: fee, price: 150.00, source: Section 9.1}
          - {name: Hydrant flow test with pressure logging, kind: fee, price: 250.00, source: Section 9.2}
