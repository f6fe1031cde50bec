"""Hidden failures that periodic tests find. The unit regenerates at each test that it takes, as good or as failed.

`phases` holds what happens between two tests, `steady` the long run, and `calendar` the course from new. `down_time`
and `risk` give the contract, and `measures` offers all of it to the questions.
"""
