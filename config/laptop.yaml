# Applied by itself, beneath your own settings, when a run has only your own tables.
methods: [sign_plus, lr, xgboost]
shards_per_job: 25

baselines:
  max_train_rows: 200000
  svm: {tune_rows: 3000, max_rows: 10000}
  rf: {n_trees: 1000}
  bart: {n_iter: 2000}
