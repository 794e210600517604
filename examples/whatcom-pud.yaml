# The method is that of Public Utility District No. 1 of Whatcom County's Resolution 549, for 2010,
# when Ferndale's share is fully phased in. Its tables are missing from the text that this was
# written from, so every price is illustrative, except the $27,000 of its own example.
# Connection fees belong to a separate policy, and the resolution sets no other one-time fee.
curbstop: 1
utility: Whatcom PUD No. 1

classes:
  industrial: Industrial
  ferndale: City of Ferndale
  irrigation: Irrigation

resolutions:
  - name: Resolution 549
    title: Rate for raw water, 2010
    effective: 2010-01-01
    unit: MG
    facts:
      contract_mgd: {label: contract demand in mgd, contract: yes} # Section 1.2
      contract_af: {label: contract acre-feet a year, contract: yes}
      operating_mgd: # Sections 1.14, 2.6 and 3.2
        {label: operating demand in mgd, contract: yes, at_most: contract_mgd, on_notice: yes}
      operating_af:
        {label: operating acre-feet a year, contract: yes, at_most: contract_af, on_notice: yes}
      fire_flow_units: {label: fire-flow units, default: 0} # Section 2.8: 500 gpm each
      special_charge: {label: special charge a month, contract: yes, default: 0} # Section 4
      minimum_fee: {label: minimum fee a year, contract: yes} # Section 2.11
      minimum_gallons: {label: gallons in the minimum fee, contract: yes}
      excess_usage_consent: # Section 3.2.2
        {label: written consent to excess usage, contract: yes, choices: [yes, no], default: no}
      peak_mgd: # Section 5.1
        {label: peak day, default: 0, from_records: {method: peak, unit: MG}}
      prior_peak_mgd:
        {label: earlier peak day, default: 0, from_records: {method: earlier peak, unit: MG}}
      year_usage_af: # Section 5.2
        {label: year's use, default: 0, from_records: {method: use in the year, unit: af}}

    # Section 5.1's two cases: $18,900 and $13,500, each with $60,000 of fixed charges.
    examples:
      - class: industrial
        usage: 0
        facts: {contract_mgd: 5, operating_mgd: 5, peak_mgd: 5.7}
        total: 78900.00
        source: Section 5.1
      - class: industrial
        usage: 0
        facts: {contract_mgd: 5, operating_mgd: 5, peak_mgd: 6.2, prior_peak_mgd: 5.7}
        total: 73500.00
        source: Section 5.1

    schedules:
      - class: industrial
        charges:
          - name: Fixed capital, treatment
            kind: fixed
            per: contract_mgd
            price: 3500.00
            source: Section 2.4
            illustrative: yes
          - name: Fixed capital, transmission
            kind: fixed
            per: contract_mgd
            price: 2500.00
            source: Section 2.4
            illustrative: yes
          - name: Fixed operating, treatment
            kind: fixed
            per: operating_mgd
            price: 3500.00
            source: Section 2.5
            illustrative: yes
          - name: Fixed operating, transmission
            kind: fixed
            per: operating_mgd
            price: 2500.00
            source: Section 2.5
            illustrative: yes
          - name: Volume, treatment
            kind: usage
            price: 70.00
            source: Section 2.7
            illustrative: yes
          - name: Volume, transmission
            kind: usage
            price: 130.00
            source: Section 2.7
            illustrative: yes
          - &fire
            name: Fire flow
            kind: fixed
            per: fire_flow_units
            price: 150.00
            source: Section 2.10
            illustrative: yes
          - &special {name: Special charge, kind: fixed, price: special_charge, source: Section 4}
          - &excess_demand
            name: Excess demand
            kind: excess
            only_when: {operating_mgd: any}
            per: peak_mgd
            above: max(operating_mgd, prior_peak_mgd)
            price: 27000.00
            source: Section 5.1
          - &excess_usage
            name: Excess usage
            kind: excess
            only_when: {operating_af: any, excess_usage_consent: no}
            per: year_usage_af
            above: operating_af
            price: 100.00
            source: Section 5.2
            illustrative: yes

      - class: ferndale
        charges:
          - {name: Fixed capital, kind: fixed, price: 12500.00, source: Section 2.4, illustrative: yes}
          - {name: Fixed operating, kind: fixed, price: 10000.00, source: Section 2.5, illustrative: yes}
          - {name: Volume, kind: usage, price: 80.00, source: Section 2.7, illustrative: yes}
          - *fire
          - *special
          - *excess_demand
          - *excess_usage

      # Read and billed once a year.
      - class: irrigation
        unit: gal
        months: 12
        charges:
          - {name: Minimum fee, kind: fixed, price: minimum_fee, source: Section 2.11}
          - name: Irrigation water
            kind: usage
            blocks: [{up_to: minimum_gallons, price: 0}, {price: 0.000848}]
            source: Section 2.11
            illustrative: yes
          - name: Fire flow
            kind: fixed
            per: fire_flow_units
            price: 1800.00
            source: Section 2.10, for twelve months
            illustrative: yes
          - {name: Special charge, kind: fixed, price: 12 * special_charge, source: Section 4}
          - *excess_demand
          - *excess_usage
