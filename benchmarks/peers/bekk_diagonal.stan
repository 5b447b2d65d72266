// Diagonal BEKK with a zero mean and normal innovations.
data {
  int<lower=2> T;
  int<lower=2> K;
  matrix[T, K] y;
  vector<lower=0>[K] scale;
  matrix[K, K] root;
  vector[2] prior_a;
  vector[2] prior_g;
  vector[2] prior_c;
  vector[2] prior_below;
}
transformed data {
  matrix[K, K] first = crossprod(y) / T;
  array[K, K] vector[T] products;
  for (i in 1 : K) {
    for (j in 1 : i) {
      products[i, j] = y[ : , i] .* y[ : , j];
    }
  }
}
parameters {
  vector<lower=0, upper=1>[K] f_a;
  vector<lower=0, upper=1>[K] f_g;
  vector<lower=0>[K] f_c;
  vector[choose(K, 2)] f_below;
}
model {
  vector[K] g = f_g .* sqrt(1 - square(f_a));
  vector[K] gap = 1 - square(f_a) - square(g);
  vector[K] unit = scale .* (square(gap) + square(0.15 * square(f_a)) + 1e-6) ^ 0.25;
  matrix[K, K] C = rep_matrix(0, K, K);
  // As in dcc_t.stan, every date's factor is built at once, an entry at a time.
  array[K, K] vector[T] factor;
  array[K] vector[T] variance;
  array[K] vector[T] news;
  int place = 0;

  for (i in 1 : K) {
    news[i] = y[ : , i];
    for (j in 1 : i) {
      vector[T] h;
      if (j < i) {
        place += 1;
        C[i, j] = unit[i] * f_c[j] * (root[i, j] + f_below[place]);
      } else {
        C[i, i] = unit[i] * f_c[i] * root[i, i];
      }
      real memory = g[i] * g[j];
      vector[T] added = dot_product(C[i, 1 : j], C[j, 1 : j]) + f_a[i] * f_a[j] * products[i, j];
      h[1] = first[i, j];
      for (t in 2 : T) {
        h[t] = fma(memory, h[t - 1], added[t - 1]);
      }
      for (k in 1 : (j - 1)) {
        h -= factor[i, k] .* factor[j, k] .* variance[k];
      }
      if (j < i) {
        factor[i, j] = h ./ variance[j];
        news[i] -= factor[i, j] .* news[j];
      } else {
        variance[i] = h;
      }
    }
    target += -(sum(log(variance[i])) + dot_product(news[i], news[i] ./ variance[i])) / 2;
  }

  f_a ~ beta(prior_a[1], prior_a[2]);
  f_g ~ beta(prior_g[1], prior_g[2]);
  f_c ~ lognormal(prior_c[1], prior_c[2]);
  f_below ~ normal(prior_below[1], prior_below[2]);
}
