layout: 1
for: payments
only: {at: 1, width: 1, is: D}
columns:
  account: {at: 2, width: 6}
  amount: {at: 8, width: 8, decimals: 2}
  reference: {at: 16, width: 6}
  date: {at: 2, width: 6, format: MMDDYY, from: {at: 1, width: 1, is: H}}
trailer:
  only: {at: 1, width: 1, is: T}
  count: {at: 2, width: 3}
  total: {at: 5, width: 8, decimals: 2}
