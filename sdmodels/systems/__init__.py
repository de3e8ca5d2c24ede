"""The reliability and availability of systems of blocks.

file/         reads and checks a system file, and gives a `SystemPlan`
model.py      the checked system, with the two laws of `lives.py`
structure/    its structure function: the BDD, and the minimal cut sets and path sets
analytic/     its solution by closed forms, renewal equations and Markov chains
simulation/   its solution by Monte Carlo histories
solution.py   chooses between those two for each measure, and gives each as an `Estimate`
policies.py   when to replace, and when to inspect
answers.py    runs every scenario and question of a file
tables.py     the results as tables; `json_record.py` gives system.json
"""
