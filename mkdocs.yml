site_name: ipm-plugin
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/docstrings.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Your model: [cvxpy.md, pyomo.md, linopy.md, api.md, cones.md, files.md, command.md]
  - Trouble: [slow.md, too-large.md, explain.md, accuracy.md]
  - More than one answer: [warm-starts.md, sensitivity.md, crossover.md]
  - Switching: [linprog.md, switching.md]
  - Tutorials:
      - tutorials/portfolio_frontier.md
      - tutorials/risk_limit.md
      - tutorials/mpc.md
      - tutorials/lasso.md
      - tutorials/logistic_path.md
      - tutorials/nearest_correlation.md
      - tutorials/transport.md
      - tutorials/dispatch.md
      - tutorials/advertising.md
      - tutorials/pypsa_network.md
      - tutorials/prices.md
      - tutorials/tuning.md
      - tutorials/infeasible_plan.md
      - tutorials/sparse_recovery.md
      - tutorials/dask_cluster.md
  - Reference: [reference.md, glossary.md, settings.md, statuses.md, log.md, recovery.md, backends.md]
  - Background: [newton.md, methods.md, architecture.md, benchmarks.md]
