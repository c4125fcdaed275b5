"""hazdur's own hazard calculator. One rupture goes this way, from job.ini to a result:

1. job/ reads the job, its sites and its sources. groups.py builds its logic tree.
2. sources/ turns the sources into arrays of ruptures, or takes those from the cache.
3. ruptures/contexts.py measures each rupture from each site, which gives the contexts.
4. ruptures/gsims.py and ruptures/models.py give the ground motions and durations of each context.
5. A product's task.py adds them up with hazdur.sums, into hazard curves or a conditional distribution.

A product starts with job_run.py. calculator.py runs these steps, and tiled_sum.py spreads 3 to 5 over the workers.
"""
