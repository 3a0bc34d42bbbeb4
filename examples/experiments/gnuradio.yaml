# GNU Radio beside the simulator, on the same seeds. The planner has measured feedback alone.
seeds: {first: 301, count: 5}
cases:
  D-PACT-Safe: {policy.mode: safe}
  planner: {policy: {type: planner, revision: 2}, risk.source: learned}
grid:
  scenario.jammer.type: [sweep, predictive, best_response]
  backend.type: [sim, gnuradio]
reference: {backend.type: sim}
