npm run test:hadoop
