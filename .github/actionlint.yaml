self-hosted-runner:
  labels: [led162x]
