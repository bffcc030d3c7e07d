npm run test:machines
