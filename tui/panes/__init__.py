"""The tabs of the review: Changes, Orders and Overview."""
