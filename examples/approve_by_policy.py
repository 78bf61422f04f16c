"""Approve the changes that split no order further, and write them: python approve_by_policy.py SNAPSHOT"""

import sys

import planner

snapshot = planner.load(sys.argv[1])
plan = planner.solve(snapshot, work_limit=2)
plan.write("plan")
plan.decisions.reject(plan.changes.filter(splits_further=True)["change_id"])
plan.decisions.approve(overrule=False)
print(f"Shipments saved: {plan.apply('applied', snapshot).shipments_saved}")
