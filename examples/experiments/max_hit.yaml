# Against a jammer that is told the policy, max_hit holds and Safe's tau does not.
base:
  scenario: {jammer: {type: best_response}}
seeds: {first: 301, count: 10}
cases:
  Safe: {policy.mode: safe}
  Safe with max_hit: {policy.mode: safe, policy.max_hit: 0.11}
  planner: {policy.type: planner, risk.source: learned}
  planner with max_hit: {policy.type: planner, risk.source: learned, policy.max_hit: 0.11}
