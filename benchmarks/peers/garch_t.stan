data {
  int<lower=2> T;
  vector[T] y;
  real centre;
  real<lower=0> scale;
  vector[2] prior_mu;
  vector[2] prior_omega;
  vector[2] prior_alpha;
  vector[2] prior_beta;
  vector[2] prior_nu;
}
parameters {
  real f_mu;
  real<lower=0> f_omega;
  real<lower=0, upper=1> f_alpha;
  real<lower=0, upper=1> f_beta;
  real<lower=0> f_nu;
}
model {
  real nu = 2 + f_nu;
  real alpha = f_alpha;
  real beta = f_beta * (1 - alpha);
  real omega = f_omega * square(scale)
               * sqrt(square(1 - alpha - beta) + square(0.15 * alpha) + 1e-6);
  vector[T] e = y - (centre + scale * f_mu);
  vector[T] h;
  h[1] = omega + (alpha + beta) * dot_self(e) / T;
  for (t in 2 : T) {
    h[t] = fma(beta, h[t - 1], fma(alpha, square(e[t - 1]), omega));
  }

  f_mu ~ normal(prior_mu[1], prior_mu[2]);
  f_omega ~ lognormal(prior_omega[1], prior_omega[2]);
  f_alpha ~ beta(prior_alpha[1], prior_alpha[2]);
  f_beta ~ beta(prior_beta[1], prior_beta[2]);
  f_nu ~ lognormal(prior_nu[1], prior_nu[2]);
  e ~ student_t(nu, 0, sqrt(h * (f_nu / nu)));
}
