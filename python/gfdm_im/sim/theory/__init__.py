"""What theory says of a link: a bound on its errors, and the information that it can carry."""

from .bound import bound_label, union_bound
from .information import mutual_information

__all__ = ["bound_label", "mutual_information", "union_bound"]
