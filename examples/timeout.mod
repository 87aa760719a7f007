% A sender that waits for each message to be acknowledged, and sends it again after a time-out. Times are in
% milliseconds. The delays are not exponential, so this is a semi-Markov model: in each state one transition is chosen
% by weight, and the state is then held for that transition's delay. `\sojourntimeLT` gives the delay as its Laplace
% transform, in which a product is delays in a row and a weighted sum is a mixture.
%
%   sojourn passage examples/timeout.mod --quantiles 0.5,0.99
%   sojourn solve examples/timeout.mod --const LOSS=0.3
\model{
  \constant{LOSS}{0.1}          % the chance that a message or its acknowledgement is lost
  \constant{TIMEOUT}{20.0}      % for the first try; it doubles with each loss
  \constant{TRIES}{4}

  \constant{IDLE}{0}
  \constant{SENDING}{1}
  \constant{WAITING}{2}

  \statevector{ \type{char}{phase, losses} }
  \initial{ phase = IDLE; losses = 0; }

  % States with rates and states with delays can be mixed in one model.
  \transition{request}{
    \condition{phase == IDLE}
    \action{ next->phase = SENDING; }
    \rate{1.0 / 50}
  }

  % Most messages are short, and some are long.
  \transition{send}{
    \condition{phase == SENDING}
    \action{ next->phase = WAITING; }
    \weight{1}
    \sojourntimeLT{ return 0.8 * erlangLT(2.0, 2, s) + 0.2 * erlangLT(1.0, 5, s); }
  }

  % The way there and back, and then the receiver's own work.
  \transition{acknowledge}{
    \condition{phase == WAITING}
    \action{ next->phase = IDLE; next->losses = 0; }
    \weight{1 - LOSS}
    \sojourntimeLT{ return uniformLT(4, 8, s) * expLT(1.0, s); }
  }

  \transition{time_out}{
    \condition{phase == WAITING}
    \action{
      if (losses + 1 < TRIES) { next->phase = SENDING; next->losses++; }
      else { next->phase = IDLE; next->losses = 0; }
    }
    \weight{LOSS}
    \sojourntimeLT{ return detLT(TIMEOUT * pow(2, losses), s); }
  }
}

\performance{
  \statemeasure{busy}{ \estimator{mean} \expression{phase != IDLE} }
  \countmeasure{delivered}{ \estimator{mean} \transition{acknowledge} }
  \countmeasure{given up}{ \estimator{mean} \postcondition{phase == IDLE} \transition{time_out} }
}

% From a new message until it is acknowledged or given up.
\passage{
  \sourcecondition{phase == SENDING && losses == 0}
  \targetcondition{phase == IDLE}
  \t_start{0.5} \t_stop{100} \t_step{0.5}
}
