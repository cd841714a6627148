"""What to expect of a collection, before it starts and while it fills."""

from tercet_core.mechanisms.forgery import FORGED_SHARE, forgery_reach
from tercet_core.planner.caps import CapCandidate, CapRecommendation, recommend_max_pairs
from tercet_core.planner.options import MAX_PARTICIPANTS, Option
from tercet_core.planner.plans import Plan, plan
from tercet_core.planner.progress import reports_needed

__all__ = [
    "FORGED_SHARE",
    "MAX_PARTICIPANTS",
    "CapCandidate",
    "CapRecommendation",
    "Option",
    "Plan",
    "forgery_reach",
    "plan",
    "recommend_max_pairs",
    "reports_needed",
]
