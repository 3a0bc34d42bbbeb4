# Four planners share 12 channels with a jammer. docs/network.md explains it.
slots: 5000
policy: planner
risk: {source: learned}
network: {links: 4}
