# A planner against another program, which plays link 1. docs/network.md has the commands.
slots: 2000
backend: {endpoint: "tcp://127.0.0.1:5555"}
policy: planner
risk: {source: learned}
network:
  links: 2
  each: [planner, {external: true}]
