# As the rest of Curbstop writes them. Django's own are "Dec. 25, 2026" and "5:18 p.m."
DATE_FORMAT = "M j, Y"
DATETIME_FORMAT = "M j, Y, g:i A"
