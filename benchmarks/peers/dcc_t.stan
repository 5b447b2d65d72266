// DCC with GARCH(1,1) margins and a multivariate t, estimated jointly.
data {
  int<lower=2> T;
  int<lower=2> K;
  matrix[T, K] y;
  vector[K] centre;
  vector<lower=0>[K] scale;
  vector[2] prior_mu;
  vector[2] prior_omega;
  vector[2] prior_alpha;
  vector[2] prior_beta;
  vector[2] prior_a;
  vector[2] prior_b;
  vector[2] prior_nu;
}
parameters {
  vector[K] f_mu;
  vector<lower=0>[K] f_omega;
  vector<lower=0, upper=1>[K] f_alpha;
  vector<lower=0, upper=1>[K] f_beta;
  real<lower=0, upper=1> f_a;
  real<lower=0, upper=1> f_b;
  real<lower=0> f_nu;
}
model {
  real nu = 2 + f_nu;
  real b = f_b * (1 - f_a);
  matrix[T, K] z;
  vector[K] z_mean;
  // Every date's Cholesky factor is built at once, an entry at a time, which spares Stan
  // thousands of small matrices.
  matrix[T, K * K] root;
  matrix[T, K] whitened;

  for (i in 1 : K) {
    real alpha = f_alpha[i];
    real beta = f_beta[i] * (1 - alpha);
    real omega = f_omega[i] * square(scale[i])
                 * sqrt(square(1 - alpha - beta) + square(0.15 * alpha) + 1e-6);
    vector[T] e = y[ : , i] - (centre[i] + scale[i] * f_mu[i]);
    vector[T] h;
    vector[T] rest;
    h[1] = omega + (alpha + beta) * dot_self(e) / T;
    for (t in 2 : T) {
      h[t] = fma(beta, h[t - 1], fma(alpha, square(e[t - 1]), omega));
    }
    z[ : , i] = e .* inv_sqrt(h);
    z_mean[i] = mean(z[ : , i]);

    for (j in 1 : i) {
      vector[T] news = z[ : , i] .* z[ : , j];
      real q_bar = (sum(news) - T * z_mean[i] * z_mean[j]) / (T - 1);
      real intercept = (1 - f_a - b) * q_bar;
      vector[T] q;
      q[1] = q_bar;
      for (t in 2 : T) {
        q[t] = fma(b, q[t - 1], fma(f_a, news[t - 1], intercept));
      }
      rest = q;
      for (k in 1 : (j - 1)) {
        rest -= root[ : , (i - 1) * K + k] .* root[ : , (j - 1) * K + k];
      }
      if (j < i) {
        root[ : , (i - 1) * K + j] = rest ./ root[ : , (j - 1) * K + j];
      } else {
        root[ : , (i - 1) * K + i] = sqrt(rest);
        target += -sum(log(h .* rest ./ q)) / 2;
        rest = z[ : , i] .* sqrt(q);
      }
    }
    for (k in 1 : (i - 1)) {
      rest -= root[ : , (i - 1) * K + k] .* whitened[ : , k];
    }
    whitened[ : , i] = rest ./ root[ : , (i - 1) * K + i];
  }

  f_mu ~ normal(prior_mu[1], prior_mu[2]);
  f_omega ~ lognormal(prior_omega[1], prior_omega[2]);
  f_alpha ~ beta(prior_alpha[1], prior_alpha[2]);
  f_beta ~ beta(prior_beta[1], prior_beta[2]);
  f_a ~ beta(prior_a[1], prior_a[2]);
  f_b ~ beta(prior_b[1], prior_b[2]);
  f_nu ~ lognormal(prior_nu[1], prior_nu[2]);
  target += T * (lgamma((nu + K) / 2) - lgamma(nu / 2) - 0.5 * K * log(f_nu))
            - (nu + K) / 2 * sum(log1p(rows_dot_self(whitened) / f_nu));
}
