CHAOS_ROUNDS=8 npm run chaos
