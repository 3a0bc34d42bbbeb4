# Six ways to hop on a recording, which is named on the command line:
#   dpact sweep traces.yaml --set backend.path=FILE [--set 'backend.link=[SRC, DST]']
base:
  backend: {type: trace}
  channels: {preset: ieee802154}
seeds: {first: 301, count: 10}
cases:
  D-PACT-Hit: {policy.mode: hit}
  planner: {policy: {type: planner, revision: 2}, risk.source: learned}
  spread: {policy.type: spread}
  blacklist: {policy.type: blacklist}
  TSCH: {policy.type: tsch}
  uniform: {policy.type: uniform}
grid:
  scenario.jammer.type: [none, predictive]
