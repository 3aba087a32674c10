"""The search on several cores or machines: a coordinator lends boxes to a pool of workers."""
