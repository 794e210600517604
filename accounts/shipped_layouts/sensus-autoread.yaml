# This follows a published route record, and has not been tried on a device.
# Left blank: the comment at 44, the second address at 59, and the codes for the meter's type at
# 104 and the radio's at 145, which differ between utilities.
layout: 1
for: route
name: Sensus AutoRead
length: 155
columns:
  service_address: {at: 1, width: 20}
  meter: {at: 21, width: 8}
  account: {at: 29, width: 15}
  name: {at: 79, width: 25}
  last_read: {at: 105, width: 10, decimals: 0, zeros: yes}
  low: {at: 115, width: 10, zeros: yes}
  high: {at: 125, width: 10, zeros: yes}
  radio_id: {at: 135, width: 10}
  serial: {of: meter, at: 146, width: 10}
