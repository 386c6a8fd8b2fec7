"""Who the demo's fictional companies are, when they join, and who buys from whom."""

import random
from datetime import date, timedelta
from itertools import product

from companies.models import Company
from companies.tax_ids import with_check_digit
from netting_engine.graph import legs

Row = tuple[Company, Company, int, date]  # an invoice: debtor, creditor, amount and day of issue

MONTHS = 6

_LETTERS = (
    "Alfa Beta Gama Delta Epsilon Zeta Eta Teta Iota Kapa Lambda Miu Niu Xi Omicron Pi Rho Sigma Tau Omega"
)
_TRADES = "Brutărie Transport Oțel Construcții Energie Ambalaje Textile Mobilă Lactate Chimicale"
_EXAMPLE_NAMES = ("Alfa Brutărie", "Beta Transport", "Gama Oțel")
_NATIONAL_COMPANIES, _NATIONAL_PAIRS = 150, 520
_LARGEST_SIZE, _EXAMPLE_SIZE, _ABSENT_SIZE = 14, 3, 3
# Groups that trade among themselves and only sell to the rest, so each is a component of its own.
_VALLEY_SIZES = (12, 8, 6, 4)
_SHARE_AT_THE_START = 0.55


def tax_id_of(number: int) -> str:
    """Companies count from 1. The first is the one that a visitor enters as."""
    return with_check_digit(990_000_000 + number)


def login_of(tax_id: str) -> str:
    return f"{tax_id}@demo.example"


class Economy:
    """Creates the companies, all unclaimed. Every demo has the same ones, and the same invoices."""

    def __init__(self) -> None:
        self._chance = random.Random(2020)
        names = [f"{letter} {trade}" for trade, letter in product(_TRADES.split(), _LETTERS.split())]
        self._chance.shuffle(names)
        self.companies = [
            Company.objects.create(tax_id=tax_id_of(number), name=f"Fictiv {name} SRL")
            for number, name in enumerate(dict.fromkeys([*_EXAMPLE_NAMES, *names]), start=1)
        ]
        self.ring = self.companies[:3]
        self.unclaimed = self.companies[3:12]
        self.silent = self.companies[12:16]
        self.unconfirming = self.companies[16:19]
        # The first company's regular suppliers and customers. Each supplier owes one of the customers.
        regulars = self.companies[19:25]
        self._monthly = [
            pair
            for ends in zip(regulars[:3], regulars[3:], strict=True)
            for pair in legs([self.ring[0], *ends])
        ]
        self._pairs = self._national_pairs() + self._outlying_pairs()
        founders = (*self.ring, *self.silent, *regulars)
        # How many months ago each company got its first user.
        self.joined = {
            company: MONTHS
            if company in founders or self._chance.random() < _SHARE_AT_THE_START
            else self._chance.randrange(1, MONTHS - 1)
            for company in self.companies
            if company not in self.unclaimed
        }

    def invoices(self, how_many: int, today: date) -> list[Row]:
        """Issued during the last month."""
        chance = self._chance
        amounts = [(pair, chance.randrange(12_000_00, 30_000_00)) for pair in self._monthly]
        amounts += [
            (pair, int(chance.lognormvariate(13.4, 0.9)) + 5000)
            for pair in chance.choices(self._pairs, k=how_many - len(amounts))
        ]
        return [(*pair, amount, today - timedelta(chance.randrange(30))) for pair, amount in amounts]

    def _national_pairs(self) -> list[tuple[Company, Company]]:
        national = self.companies[:_NATIONAL_COMPANIES]
        sizes = {company: min(self._chance.paretovariate(1.2), _LARGEST_SIZE) for company in national}
        sizes |= dict.fromkeys(self.ring, _EXAMPLE_SIZE)
        sizes |= dict.fromkeys([*self.unclaimed, *self.silent, *self.unconfirming], _ABSENT_SIZE)
        drawn = (self._chance.choices(national, list(sizes.values()), k=2) for _ in range(_NATIONAL_PAIRS))
        return [(a, b) for a, b in drawn if a != b and not (a in self.ring and b in self.ring)]

    def _outlying_pairs(self) -> list[tuple[Company, Company]]:
        """The valleys, and after them small firms that only buy."""
        national, rest = self.companies[3:_NATIONAL_COMPANIES], self.companies[_NATIONAL_COMPANIES:]
        pairs = []
        for size in _VALLEY_SIZES:
            valley, rest = rest[:size], rest[size:]
            pairs += legs(valley) + legs(valley[::2]) + legs(valley[::-3])
            pairs += [(self._chance.choice(national), member) for member in valley[:2]]
        return pairs + [(firm, self._chance.choice(national)) for firm in rest]
