"""The physics, a file for each term. A new one needs only its place in `TERMS`."""

from stefanfast._plant.term import Term
from stefanfast._plant.terms.ambient_radiation import AmbientRadiation
from stefanfast._plant.terms.contact import Contacts
from stefanfast._plant.terms.convection import Convection
from stefanfast._plant.terms.exchange import Exchange
from stefanfast._plant.terms.gap_radiation import GapRadiation
from stefanfast._plant.terms.heat import Heat
from stefanfast._plant.terms.heater_lag import HeaterLag
from stefanfast._plant.terms.islands import Islands
from stefanfast._plant.terms.loops import Loops
from stefanfast._plant.terms.momentum import Momentum
from stefanfast._plant.terms.power import Power
from stefanfast._plant.terms.pulling import Pulling

# Heat is first, since it notices a folded mesh, on which the others' formulas may make no sense.
# The lags are last, since a plant may have more of them than the one that it is made like.
TERMS: list[type[Term]] = [
    Heat,
    Contacts,
    Exchange,
    Power,
    AmbientRadiation,
    GapRadiation,
    Pulling,
    Loops,
    Momentum,
    Convection,
    Islands,
    HeaterLag,
]
