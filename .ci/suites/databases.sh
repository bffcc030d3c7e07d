npm run test:databases
