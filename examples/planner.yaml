# yaml-language-server: $schema=config.schema.json
# No oracle: risk is learned from detected hits. max_hit holds against any jammer that does not
# react within the slot, even this one, which is told the policy.
policy: {type: planner, max_hit: 0.15}
risk: {source: learned}
scenario: {jammer: {type: best_response}}
expect: {min_goodput_mbps: 3.0, max_hit_rate: 0.16}  # else the exit code is 1
