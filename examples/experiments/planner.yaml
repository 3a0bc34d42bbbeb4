# The planner, told nothing of the jammer, beside D-PACT-Hit with the oracle.
seeds: {first: 301, count: 20}
cases:
  planner: {policy.type: planner, risk.source: learned}
  D-PACT-Hit: {policy.mode: hit}
grid:
  scenario:
    - {jammer: none}
    - {jammer: random}
    - {jammer: sweep}
    - {jammer: predictive}
    - {jammer: best_response}
    - {jammer: window}
    - {jammer: logit}
    - {jammer: folpetti}
    - {jammer: follower}
    - {regime: nonlinear, jammer: none}
    - {regime: switching, jammer: none}
    - {regime: hidden_markov, jammer: predictive}
reference: D-PACT-Hit
