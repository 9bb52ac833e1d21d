site_name: ipm-plugin
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/inline_examples.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Interfaces: [cvxpy.md, pyomo.md, linopy.md, api.md, cones.md, files.md, command.md, linprog.md]
  - Tutorials:
      - tutorials/portfolio_frontier.md
      - tutorials/risk_limit.md
      - tutorials/mpc.md
      - tutorials/lasso.md
      - tutorials/logistic_path.md
      - tutorials/transport.md
      - tutorials/dispatch.md
      - tutorials/pypsa_network.md
      - tutorials/prices.md
      - tutorials/tuning.md
      - tutorials/infeasible_plan.md
      - tutorials/sparse_recovery.md
      - tutorials/dask_cluster.md
      - tutorials/backends.md
  - Reference: [reference.md, glossary.md, settings.md, statuses.md, log.md, recovery.md, backends.md, warm-starts.md, crossover.md, sensitivity.md, explain.md, cluster.md, operators.md]
  - Help: [accuracy.md, switching.md]
  - Background: [methods.md, architecture.md, benchmarks.md]
