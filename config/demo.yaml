# Every method and figure, offline and in a few minutes. The chains are too short to judge a method by.
studies: [breast_cancer, sim_steps]
mcmc: {n_iter: 600}
shards_per_job: 12

baselines:
  svm: {tune_rows: 800}
  rf: {n_trees: 200}
  bart: {n_iter: 200}
