var s0;
var s1;
var s2;
var s3;
var s4;
var s5;
var s6;
var s7;
var s8;
var s9;
var s10;
var s11;
var s12;
var s13;
var s14;
var s15;
var s16;
var s17;
var s18;
var s19;
var s20;
var s21;
var s22;
var s23;
minimize cost:
 + s0*s1
 + s0*s2 - s1*s2
 + s0*s3 - s1*s3 - s2*s3
 - s0*s4 - s1*s4 + s2*s4 + s3*s4
 - s0*s5 + s1*s5 - s2*s5 - s3*s5 + s4*s5
 - s0*s6 - s1*s6 + s2*s6 + s3*s6 - s4*s6 + s5*s6
 + s0*s7 + s1*s7 + s2*s7 - s3*s7 + s4*s7 - s5*s7 + s6*s7
 + s0*s8 - s1*s8 - s2*s8 + s3*s8 - s4*s8 + s5*s8 + s6*s8 - s7*s8
 - s0*s9 + s1*s9 - s2*s9 + s3*s9 + s4*s9 - s5*s9 + s6*s9 - s7*s9 - s8*s9
 + s0*s10 - s1*s10 - s2*s10 - s3*s10 - s4*s10 + s5*s10 - s6*s10 + s7*s10 - s8*s10 - s9*s10
 + s0*s11 - s1*s11 - s2*s11 + s3*s11 - s4*s11 + s5*s11 + s6*s11 - s7*s11 - s8*s11 - s9*s11 + s10*s11
 - s0*s12 + s1*s12 - s2*s12 - s3*s12 + s4*s12 + s5*s12 + s6*s12 + s7*s12 + s8*s12 + s9*s12 - s10*s12 - s11*s12
 - s0*s13 - s1*s13 - s2*s13 + s3*s13 - s4*s13 + s5*s13 + s6*s13 - s7*s13 + s8*s13 - s9*s13 - s10*s13 + s11*s13 - s12*s13
 - s0*s14 - s1*s14 - s2*s14 - s3*s14 + s4*s14 - s5*s14 - s6*s14 + s7*s14 + s8*s14 + s9*s14 + s10*s14 + s11*s14 - s12*s14 + s13*s14
 + s0*s15 + s1*s15 + s2*s15 - s3*s15 + s4*s15 - s5*s15 + s6*s15 - s7*s15 + s8*s15 + s9*s15 - s10*s15 - s11*s15 + s12*s15 + s13*s15 + s14*s15
 - s0*s16 + s1*s16 - s2*s16 - s3*s16 - s4*s16 - s5*s16 - s6*s16 - s7*s16 + s8*s16 + s9*s16 - s10*s16 - s11*s16 - s12*s16 - s13*s16 + s14*s16 - s15*s16
 + s0*s17 - s1*s17 + s2*s17 - s3*s17 + s4*s17 + s5*s17 + s6*s17 - s7*s17 + s8*s17 + s9*s17 + s10*s17 - s11*s17 - s12*s17 + s13*s17 - s14*s17 + s15*s17 + s16*s17
 - s0*s18 - s1*s18 - s2*s18 + s3*s18 - s4*s18 + s5*s18 + s6*s18 + s7*s18 - s8*s18 + s9*s18 + s10*s18 - s11*s18 - s12*s18 + s13*s18 - s14*s18 - s15*s18 + s16*s18 + s17*s18
 + s0*s19 + s1*s19 - s2*s19 + s3*s19 + s4*s19 - s5*s19 + s6*s19 - s7*s19 + s8*s19 + s9*s19 - s10*s19 + s11*s19 - s12*s19 + s13*s19 - s14*s19 - s15*s19 - s16*s19 + s17*s19 - s18*s19
 - s0*s20 - s1*s20 + s2*s20 + s3*s20 + s4*s20 - s5*s20 + s6*s20 - s7*s20 - s8*s20 + s9*s20 - s10*s20 + s11*s20 - s12*s20 - s13*s20 - s14*s20 + s15*s20 + s16*s20 + s17*s20 + s18*s20 + s19*s20
 + s0*s21 + s1*s21 + s2*s21 - s3*s21 - s4*s21 - s5*s21 - s6*s21 - s7*s21 - s8*s21 + s9*s21 - s10*s21 + s11*s21 - s12*s21 + s13*s21 + s14*s21 - s15*s21 + s16*s21 - s17*s21 + s18*s21 - s19*s21 + s20*s21
 + s0*s22 - s1*s22 + s2*s22 - s3*s22 + s4*s22 + s5*s22 + s6*s22 - s7*s22 - s8*s22 - s9*s22 + s10*s22 - s11*s22 - s12*s22 + s13*s22 + s14*s22 - s15*s22 + s16*s22 + s17*s22 + s18*s22 - s19*s22 + s20*s22 + s21*s22
 + s0*s23 + s1*s23 - s2*s23 + s3*s23 + s4*s23 - s5*s23 + s6*s23 + s7*s23 + s8*s23 + s9*s23 - s10*s23 - s11*s23 - s12*s23 - s13*s23 - s14*s23 - s15*s23 + s16*s23 + s17*s23 - s18*s23 + s19*s23 + s20*s23 + s21*s23 - s22*s23;
subject to sign0: s0^2 = 1;
subject to sign1: s1^2 = 1;
subject to sign2: s2^2 = 1;
subject to sign3: s3^2 = 1;
subject to sign4: s4^2 = 1;
subject to sign5: s5^2 = 1;
subject to sign6: s6^2 = 1;
subject to sign7: s7^2 = 1;
subject to sign8: s8^2 = 1;
subject to sign9: s9^2 = 1;
subject to sign10: s10^2 = 1;
subject to sign11: s11^2 = 1;
subject to sign12: s12^2 = 1;
subject to sign13: s13^2 = 1;
subject to sign14: s14^2 = 1;
subject to sign15: s15^2 = 1;
subject to sign16: s16^2 = 1;
subject to sign17: s17^2 = 1;
subject to sign18: s18^2 = 1;
subject to sign19: s19^2 = 1;
subject to sign20: s20^2 = 1;
subject to sign21: s21^2 = 1;
subject to sign22: s22^2 = 1;
subject to sign23: s23^2 = 1;
