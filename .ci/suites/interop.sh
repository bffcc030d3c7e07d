npm run test:interop
