"""What a customer with a calculator does with a statement's text."""

import re
from fractions import Fraction
from math import floor

NUMBER = r"[\d,]+(?:\.\d+)?"
LINE = re.compile(
    rf"^ *(?P<charge>\S.*?) {{2,}}\$?(?P<quantity>{NUMBER})(?: k?gal| ccf)? +"
    rf"(?:\$(?P<price>{NUMBER})|(?P<percent>{NUMBER})%) +"
    rf"(?:(?P<share>[\d/]+) months? +)?\$(?P<amount>{NUMBER}) *$",
    re.MULTILINE,
)


def figure(text):
    return Fraction(text.replace(",", ""))


def to_the_cent(exact):
    return Fraction(floor(exact * 100 + Fraction(1, 2)), 100)


def multiply_across(line):
    price = figure(line["price"]) if line["price"] else figure(line["percent"]) / 100
    return to_the_cent(figure(line["quantity"]) * price * Fraction(line["share"] or 1))
